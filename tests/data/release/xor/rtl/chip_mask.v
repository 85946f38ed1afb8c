// Segment mask: keeps segments that hold unknown values out of the compactor.
//
// Every compressed shift opens with one pulse on which scan_in[0] says what follows: 0 keeps the
// mask, and 1 takes a new one in the next 2 pulses, highest bits first. A 1 in the mask blocks
// its segment. The segments stand still until `ready` rises. Reset clears the mask.
module chip_mask (
  input  wire clk,
  input  wire rst_n,
  input  wire enable,  // a compressed shift
  input  wire [5:0] scan_in,
  output wire ready,
  output wire [11:0] blocked
);

  localparam [1:0] OPENING = 2'd0;
  localparam [1:0] READY   = 2'd3;

  reg [1:0] step_q;
  reg [11:0] mask_q;

  assign ready = step_q == READY;

  always @(posedge clk or negedge rst_n) begin
    if (!rst_n) begin
      step_q <= OPENING;
      mask_q <= 12'd0;
    end else if (!enable) begin
      step_q <= OPENING;
    end else if (step_q == OPENING) begin
      step_q <= scan_in[0] ? 2'd1 : READY;
    end else if (!ready) begin
      step_q <= step_q + 2'd1;
      mask_q <= {mask_q[5:0], scan_in};
    end
  end

  assign blocked = {mask_q[11:0]};

endmodule
