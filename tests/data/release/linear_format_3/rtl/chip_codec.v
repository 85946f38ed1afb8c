// Scan codec for 50 cells under the scheme `linear`: ring of 16, adaptive rate, contiguous.
// Written by cubepress. This file belongs to whoever generated it.
//
// A segment is a run of scan cells. seg_in feeds its first cell and seg_out comes from its last.
// It takes a rising edge of clk only where its bit of seg_shift is 1: drive a latch-based clock
// gate or a hold mux with that bit, never a bare AND. seg_in and seg_shift can depend on scan_in
// in the same cycle.
//
//   scan_rst_n  scan_en  scan_bypass
//       0          0          -       Reset, asynchronous, of the codec alone. Mission mode.
//       1          0          -       Capture. seg_shift is all ones and scan_out is 0. A pulse
//                                     readies the decompressor for the next load.
//       1          1          0       Compressed shift. A load enters from scan_in, while the
//                                     last response leaves through the compactor.
//       -          1          1       Bypass: plain chains that need no flip-flop of the codec.
module chip_codec (
  input  wire clk,
  input  wire scan_rst_n,
  input  wire scan_en,
  input  wire scan_bypass,
  input  wire [1:0] scan_in,
  output wire [1:0] scan_out,
  output wire [7:0] seg_in,
  output wire [7:0] seg_shift,
  input  wire [7:0] seg_out
);

  wire compress = scan_en & ~scan_bypass;

  wire [7:0] decoded_in, decoded_shift;
  wire [1:0] compacted;

  chip_decompressor u_decompressor (
    .clk       (clk),
    .rst_n     (scan_rst_n),
    .enable    (compress),
    .scan_in   (scan_in),
    .seg_out   (seg_out),
    .seg_in    (decoded_in),
    .seg_shift (decoded_shift)
  );

  chip_compactor u_compactor (
    .seg_out (seg_out),
    .result  (compacted)
  );

  wire [7:0] bypass_in;
  wire [1:0] bypass_out;

  assign bypass_in  = {seg_out[5:0], scan_in[1:0]};
  assign bypass_out = {seg_out[7:6]};

  // In bypass the decompressor is not enabled, so it gives 0 whatever its flip-flops hold.
  assign seg_in    = decoded_in | (bypass_in & {8{scan_bypass}});
  assign seg_shift = compress ? decoded_shift : {8{1'b1}};
  assign scan_out  = !scan_en ? 2'd0 : scan_bypass ? bypass_out : compacted;

endmodule
