<$ title $>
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
module <$ name $>_codec (
  input  wire clk,
  input  wire scan_rst_n,
  input  wire scan_en,
  input  wire scan_bypass,
<%- if let Some(pin) = mode_pin %>
  input  wire <$ pin.name $>,
<%- endif %>
  input  wire <$ self::range(*channels) $> scan_in,
  output wire <$ self::range(*outputs) $> scan_out,
  output wire <$ self::range(*segments) $> seg_in,
  output wire <$ self::range(*segments) $> seg_shift,
  input  wire <$ self::range(*segments) $> seg_out
);

  wire compress = scan_en & ~scan_bypass;

  wire <$ self::range(*segments) $> decoded_in, decoded_shift;
  wire <$ self::range(*outputs) $> compacted;
<%- if masks %>
  wire <$ self::range(*segments) $> blocked;
  wire ready;

  <$ name $>_mask u_mask (
    .clk     (clk),
    .rst_n   (scan_rst_n),
    .enable  (compress),
    .scan_in (scan_in),
    .ready   (ready),
    .blocked (blocked)
  );
<%- endif %>

  <$ name $>_decompressor u_decompressor (
    .clk       (clk),
    .rst_n     (scan_rst_n),
    .enable    (compress<% if masks %> & ready<% endif %>),
    .scan_in   (scan_in),
<%- if let Some(pin) = mode_pin %>
    .<$ pin.name $> (<$ pin.name $>),
<%- endif %>
    .seg_out   (seg_out),
    .seg_in    (decoded_in),
    .seg_shift (decoded_shift)
  );

  <$ name $>_compactor u_compactor (
<%- if has_misr %>
    .clk     (clk),
    .rst_n   (scan_rst_n),
    .enable  (compress),
<%- endif %>
    .seg_out (seg_out<% if masks %> & ~blocked<% endif %>),
    .result  (compacted)
  );

  wire <$ self::range(*segments) $> bypass_in;
  wire <$ self::range(*outputs) $> bypass_out;

  assign bypass_in  = {<$ bypass_in $>};
  assign bypass_out = {<$ bypass_out $>};
<% if rests_at_zero %>
  // In bypass the decompressor is not enabled, so it gives 0 whatever its flip-flops hold.
  assign seg_in    = decoded_in | (bypass_in & {<$ segments $>{scan_bypass}});
<%- else %>
  assign seg_in    = scan_bypass ? bypass_in : decoded_in;
<%- endif %>
  assign seg_shift = compress ? decoded_shift<% if masks %> & {<$ segments $>{ready}}<% endif %> : {<$ segments $>{1'b1}};
  assign scan_out  = !scan_en ? <$ outputs $>'d0 : scan_bypass ? bypass_out : compacted;

endmodule
