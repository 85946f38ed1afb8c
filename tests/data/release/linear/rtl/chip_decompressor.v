// A ring generator and a phase shifter, as in Liu and Xu, "On Simultaneous Shift- and Capture-Power
// Reduction in Linear Decompressor-Based Test Compression Environment", ITC 2009.
//
//   channels  1
//   chains    8
//   slices    7
//
// A load opens with a header that sets its pace: how many cycles the chains wait for each shift.
// Each later word of scan_in enters the ring, whether or not the chains shift in that cycle.
// The last shifts of a load set the cells, a slice each. Any before those are warm-up: they bring
// tester bits into the ring, and what they shift falls out of the chains again.
//
// The ring keeps its state through capture, so a load at pace 0 can use the bits that the load
// before it had to spare. Any other header empties the ring.
module chip_decompressor (
  input  wire clk,
  input  wire rst_n,
  input  wire enable,
  input  wire [0:0] scan_in,
  input  wire [7:0] seg_out,
  output wire [7:0] seg_in,
  output wire [7:0] seg_shift
);

  wire [7:0] slice;
  wire in_header;
  wire shift;
  wire [0:0] digit = scan_in[0];

  chip_pacer u_pacer (
    .clk      (clk),
    .rst_n    (rst_n),
    .enable   (enable),
    .digit    (digit),
    .in_header(in_header),
    .shift    (shift)
  );

  chip_ring u_ring (
    .clk   (clk),
    .rst_n (rst_n),
    .run   (enable && !in_header),
    .clear (enable && in_header && |digit),
    .inject(scan_in),
    .slice (slice)
  );

  assign seg_in    = slice;
  assign seg_shift = {8{shift}};

  wire unused = &{1'b0, seg_out};

endmodule
