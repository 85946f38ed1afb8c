// A ring generator and a phase shifter, as in Liu and Xu, "On Simultaneous Shift- and Capture-Power
// Reduction in Linear Decompressor-Based Test Compression Environment", ITC 2009.
//
//   channels  2
//   chains    8
//   slices    7
//
// Every cycle is a shift. A load opens with a header that says which zones of chains stay at 0, and
// each later word of scan_in enters the ring.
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
  wire in_header;
  wire [7:0] passes;

  chip_zones u_zones (
    .clk      (clk),
    .rst_n    (rst_n),
    .enable   (enable),
    .word     (scan_in),
    .in_header(in_header),
    .passes   (passes)
  );

  chip_ring u_ring (
    .clk   (clk),
    .rst_n (rst_n),
    .run   (enable && !in_header),
    .inject(scan_in),
    .slice (slice)
  );

  assign seg_in    = slice & passes;
  assign seg_shift = {8{shift}};

  wire unused = &{1'b0, seg_out};

endmodule
