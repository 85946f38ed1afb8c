// A ring generator and a phase shifter, as in Liu and Xu, "On Simultaneous Shift- and Capture-Power
// Reduction in Linear Decompressor-Based Test Compression Environment", ITC 2009.
//
//   channels  2
//   chains    8
//   slices    14
//
// Every word of scan_in enters the ring, and every cycle is a shift.
// The last shifts of a load set the cells, a slice each. Any before those are warm-up: they bring
// tester bits into the ring, and what they shift falls out of the chains again.
//
// To limit the power of a shift, the chains take turns: chain c is in group c mod 2, and
// the groups share the phase shifter. A load ends with the last group.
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

  wire [3:0] slice;
  wire shift = 1'b1;

  chip_ring u_ring (
    .clk   (clk),
    .rst_n (rst_n),
    .run   (enable),
    .inject(scan_in),
    .slice (slice)
  );

  reg [1:0] turn_q;  // one-hot: the group that shifts next

  always @(posedge clk or negedge rst_n) begin
    if (!rst_n)       turn_q <= 2'd1;
    else if (!enable) turn_q <= 2'd1;
    else if (shift)   turn_q <= {turn_q[0], turn_q[1]};
  end

  wire [1:0] group_shift = turn_q & {2{shift}};

  assign seg_in    = {{2{slice[3]}}, {2{slice[2]}}, {2{slice[1]}}, {2{slice[0]}}};
  assign seg_shift = {{4{group_shift}}};

  wire unused = &{1'b0, seg_out};

endmodule
