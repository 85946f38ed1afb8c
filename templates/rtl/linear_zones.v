// Keeps zones of chains at 0, so that fewer cells toggle in shift and in capture.
//
// The header of a load is one bit for each of the <$ zones $> zones, <$ channels $> a cycle and lowest first.
// A 1 lets the zone take the phase shifter's outputs. All chains take zeros during the header.
module <$ name $>_zones (
  input  wire clk,
  input  wire rst_n,
  input  wire enable,
  input  wire <$ self::range(*channels) $> word,
  output wire in_header,
  output wire <$ self::range(*chains) $> passes
);

  // The header enters from the top behind a 1, and is whole when that reaches bit 0.
  localparam <$ self::range(zones + 1) $> EMPTY = {1'b1, <$ self::literal(*zones, 0) $>};

  reg  <$ self::range(zones + 1) $> header_q;
  wire <$ self::range(*zones) $> is_open = <$ self::select("header_q", 1..zones + 1) $> & {<$ zones $>{header_q[0]}};

  assign in_header = !header_q[0];
  assign passes    = {<$ passes $>};

  always @(posedge clk or negedge rst_n) begin
    if (!rst_n)         header_q <= EMPTY;
    else if (!enable)   header_q <= EMPTY;
    else if (in_header) header_q <= {word, header_q[<$ zones $>:<$ channels $>]};
  end

endmodule
