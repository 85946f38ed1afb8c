// A ring generator and a phase shifter, as in Liu and Xu, "On Simultaneous Shift- and Capture-Power
// Reduction in Linear Decompressor-Based Test Compression Environment", ITC 2009.
//
//   channels  2
//   chains    8
//   slices    7
//
// Every word of scan_in enters the ring, and every cycle is a shift.
// The last shifts of a load set the cells, a slice each. Any before those are warm-up: they bring
// tester bits into the ring, and what they shift falls out of the chains again.
//
// A capture pulse empties the ring, so no load depends on the one before.
module chip_decompressor (
  input  wire clk,
  input  wire rst_n,
  input  wire enable,
  input  wire [1:0] scan_in,
  input  wire [7:0] seg_out,
  output wire [7:0] seg_in,
  output wire [7:0] seg_shift
);

  wire [7:0] slice;
  wire shift = 1'b1;

  chip_ring u_ring (
    .clk   (clk),
    .rst_n (rst_n),
    .run   (enable),
    .inject(scan_in),
    .slice (slice)
  );

  assign seg_in    = slice;
  assign seg_shift = {8{shift}};

  wire unused = &{1'b0, seg_out};

endmodule
