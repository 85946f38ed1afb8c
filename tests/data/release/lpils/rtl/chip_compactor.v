// Space compactor: each output is the parity of some segments' last cells.
//
// The compactor has too few outputs (2) to give each of its 5 segments a column of its own, which
// takes 5: an unknown value or an error in one segment can hide an error in another.
module chip_compactor (
  input  wire [14:0] seg_out,
  output wire [1:0] result
);

  assign result[0] = seg_out[2] ^ seg_out[8] ^ seg_out[14];
  assign result[1] = seg_out[5] ^ seg_out[11];

  // The other segments are seen through those that they feed.
  wire unused = &{1'b0, seg_out};

endmodule
