// Keeps zones of chains at 0, so that fewer cells toggle in shift and in capture.
//
// The header of a load is one bit for each of the 4 zones, 2 a cycle and lowest first.
// A 1 lets the zone take the phase shifter's outputs. All chains take zeros during the header.
module chip_zones (
  input  wire clk,
  input  wire rst_n,
  input  wire enable,
  input  wire [1:0] word,
  output wire in_header,
  output wire [7:0] passes
);

  // The header enters from the top behind a 1, and is whole when that reaches bit 0.
  localparam [4:0] EMPTY = {1'b1, 4'd0};

  reg  [4:0] header_q;
  wire [3:0] is_open = header_q[4:1] & {4{header_q[0]}};

  assign in_header = !header_q[0];
  assign passes    = {{2{is_open[3]}}, {2{is_open[2]}}, {2{is_open[1]}}, {2{is_open[0]}}};

  always @(posedge clk or negedge rst_n) begin
    if (!rst_n)         header_q <= EMPTY;
    else if (!enable)   header_q <= EMPTY;
    else if (in_header) header_q <= {word, header_q[4:2]};
  end

endmodule
