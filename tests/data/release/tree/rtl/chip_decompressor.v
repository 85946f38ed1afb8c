// Scan tree, after G. Zeng and H. Ito, "Concurrent Core Testing for SOC Using Merged Test Set and
// Scan Tree", IEICE Transactions on Information and Systems, vol. E89-D, no. 3, 2006.
//
// Each segment takes its data from the stream or from the end of another segment, so all cells at
// one depth of a channel take the same bit, and one vector loads every core.
//
// The tree is 60 cells deep. A load is 60 shifts, and sends the deepest bit first.
//
// A protected core is neither cut nor tapped. It hangs on the stream itself, and stops as many
// shifts early as it lies deep; so does any piece that has only protected cores above it. A pulse
// with enable at 0 restarts the count.
module chip_decompressor (
  input  wire clk,
  input  wire rst_n,
  input  wire enable,
  input  wire [0:0] scan_in,
  input  wire [5:0] seg_out,
  output wire [5:0] seg_in,
  output wire [5:0] seg_shift
);

  wire [0:0] stream = scan_in;
  wire advance = 1'b1;

  // Shifts so far in this load. first_N follows advance for the first N of them.
  reg [5:0] shifts_q;

  wire first_56 = advance && shifts_q < 6'd56;

  always @(posedge clk or negedge rst_n) begin
    if (!rst_n) shifts_q <= 6'd0;
    else if (!enable) shifts_q <= 6'd0;
    else if (first_56) shifts_q <= shifts_q + 6'd1;
  end

  // Cells 0 to 1 of a, from depth 0.
  assign seg_in[0]    = stream[0];
  assign seg_shift[0] = advance;

  // Cells 2 to 29 of a, from depth 2.
  assign seg_in[1]    = seg_out[0];
  assign seg_shift[1] = advance;

  // Cells 30 to 49 of a, from depth 30; a leaf.
  assign seg_in[2]    = seg_out[1];
  assign seg_shift[2] = advance;

  // Cells 0 to 49 of b, from depth 4; a leaf.
  assign seg_in[3]    = stream[0];
  assign seg_shift[3] = first_56;

  // Cells 0 to 19 of c, from depth 2; a leaf.
  assign seg_in[4]    = seg_out[0];
  assign seg_shift[4] = advance;

  // Cells 20 to 49 of c, from depth 30; a leaf.
  assign seg_in[5]    = seg_out[1];
  assign seg_shift[5] = advance;

  wire unused = &{1'b0, clk, rst_n, enable, stream, seg_out};

endmodule
