// Plain scan: channel c drives segment c, and every pulse shifts. There is nothing to decompress.
module chip_decompressor (
  input  wire clk,
  input  wire rst_n,
  input  wire enable,
  input  wire [2:0] scan_in,
  input  wire [2:0] seg_out,
  output wire [2:0] seg_in,
  output wire [2:0] seg_shift
);

  assign seg_in    = scan_in[2:0];
  assign seg_shift = {3{1'b1}};

  wire unused = &{1'b0, clk, rst_n, enable, scan_in, seg_out};

endmodule
