// Low-power Illinois scan: 5 chains in blocks of 3. After A. Chandra, F. Ng and R. Kapur,
// "Low Power Illinois Scan Architecture for Simultaneous Power and Test Data Volume Reduction".
//
// All chains of a channel end a load with the same bits, but only the first, its reference chain,
// carries them all the way. Each block is a segment, and every pulse shifts. A load is 10 shifts:
//
//   scan_lpwr = 1, for 6: the reference chain takes scan_in. The other chains take zeros, and
//     shift their responses out.
//   scan_lpwr = 0, for 4: each of their blocks takes what the same block of the reference chain
//     takes, while the rest of the responses leave the last blocks.
//
// A cube that wants different bits at one depth of two chains on one channel goes through bypass.
module chip_decompressor (
  input  wire clk,
  input  wire rst_n,
  input  wire enable,
  input  wire [1:0] scan_in,
  input  wire scan_lpwr,
  input  wire [14:0] seg_out,
  output wire [14:0] seg_in,
  output wire [14:0] seg_shift
);

  // Channel 0.
  wire [2:0] feed0 = {seg_out[1:0], scan_in[0]};
  assign seg_in[2:0] = feed0;  // chain 0, the reference
  assign seg_in[11:9] = scan_lpwr ? {seg_out[10:9], 1'b0} : feed0;  // chain 3
  assign seg_in[14:12] = scan_lpwr ? {seg_out[13:12], 1'b0} : feed0;  // chain 4

  // Channel 1.
  wire [2:0] feed1 = {seg_out[4:3], scan_in[1]};
  assign seg_in[5:3] = feed1;  // chain 1, the reference
  assign seg_in[8:6] = scan_lpwr ? {seg_out[7:6], 1'b0} : feed1;  // chain 2

  assign seg_shift = {15{1'b1}};

  wire unused = &{1'b0, clk, rst_n, enable, scan_in, scan_lpwr, seg_out};

endmodule
