// Segment mask: keeps segments that hold unknown values out of the compactor.
//
// Every compressed shift opens with one pulse on which scan_in[0] says what follows: 0 keeps the
// mask, and 1 takes a new one in the next <$ words $> pulses, highest bits first. A 1 in the mask blocks
// its segment. The segments stand still until `ready` rises. Reset clears the mask.
module <$ name $>_mask (
  input  wire clk,
  input  wire rst_n,
  input  wire enable,  // a compressed shift
  input  wire <$ self::range(*channels) $> scan_in,
  output wire ready,
  output wire <$ self::range(*segments) $> blocked
);

  localparam <$ self::range(*step_bits) $> OPENING = <$ step_bits $>'d0;
  localparam <$ self::range(*step_bits) $> READY   = <$ step_bits $>'d<$ ready $>;

  reg <$ self::range(*step_bits) $> step_q;
  reg <$ self::range(*leaves) $> mask_q;

  assign ready = step_q == READY;

  always @(posedge clk or negedge rst_n) begin
    if (!rst_n) begin
      step_q <= OPENING;
      mask_q <= <$ leaves $>'d0;
    end else if (!enable) begin
      step_q <= OPENING;
    end else if (step_q == OPENING) begin
      step_q <= scan_in[0] ? <$ step_bits $>'d1 : READY;
    end else if (!ready) begin
      step_q <= step_q + <$ step_bits $>'d1;
      mask_q <= <$ shifted $>;
    end
  end

  assign blocked = {<$ blocked $>};
<%- if leaves < channels %>

  wire unused = &{1'b0, scan_in};
<%- endif %>

endmodule
