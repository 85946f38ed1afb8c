// Plain scan: channel c drives segment c, and every pulse shifts. There is nothing to decompress.
module <$ name $>_decompressor (
  input  wire clk,
  input  wire rst_n,
  input  wire enable,
  input  wire <$ self::range(*channels) $> scan_in,
  input  wire <$ self::range(*segments) $> seg_out,
  output wire <$ self::range(*segments) $> seg_in,
  output wire <$ self::range(*segments) $> seg_shift
);

  assign seg_in    = <$ self::select("scan_in", 0..segments) $>;
  assign seg_shift = {<$ segments $>{1'b1}};

  wire unused = &{1'b0, clk, rst_n, enable, scan_in, seg_out};

endmodule
