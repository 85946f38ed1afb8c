// Space compactor: each output is the parity of some segments' last cells.
//
// The segments' sets of outputs are distinct and of one odd size, so one unknown segment cannot
// hide an error in another.
module chip_compactor (
  input  wire [2:0] seg_out,
  output wire [2:0] result
);

  assign result[0] = seg_out[0];
  assign result[1] = seg_out[1];
  assign result[2] = seg_out[2];

endmodule
