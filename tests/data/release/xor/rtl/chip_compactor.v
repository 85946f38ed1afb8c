// Space compactor: each output is the parity of some segments' last cells.
//
// The segments' sets of outputs are distinct and of one odd size, so one unknown segment cannot
// hide an error in another.
module chip_compactor (
  input  wire [11:0] seg_out,
  output wire [5:0] result
);

  assign result[0] = seg_out[0] ^ seg_out[4] ^ seg_out[5] ^ seg_out[6] ^ seg_out[9] ^ seg_out[11];
  assign result[1] = seg_out[0] ^ seg_out[1] ^ seg_out[5] ^ seg_out[6] ^ seg_out[7] ^ seg_out[10];
  assign result[2] = seg_out[0] ^ seg_out[1] ^ seg_out[2] ^ seg_out[7] ^ seg_out[8] ^ seg_out[11];
  assign result[3] = seg_out[1] ^ seg_out[2] ^ seg_out[3] ^ seg_out[6] ^ seg_out[8] ^ seg_out[9];
  assign result[4] = seg_out[2] ^ seg_out[3] ^ seg_out[4] ^ seg_out[7] ^ seg_out[9] ^ seg_out[10];
  assign result[5] = seg_out[3] ^ seg_out[4] ^ seg_out[5] ^ seg_out[8] ^ seg_out[10] ^ seg_out[11];

endmodule
