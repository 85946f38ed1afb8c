// Wraps <$ wrapper.name $>_codec for segments on their own clocks. README.md here has the wiring.
//
// Segment s runs on seg_clk[s], takes seg_in[s] and drives seg_out[s]. While scan_en is 0, every
// seg_clk follows clk.
module <$ wrapper.name $>_wrapper (
  input  wire clk,
  input  wire scan_rst_n,
  input  wire scan_en,
  input  wire scan_bypass,
<%- if let Some(pin) = wrapper.mode_pin %>
  input  wire <$ pin.name $>,
<%- endif %>
  input  wire <$ self::range(*wrapper.channels) $> scan_in,
  output wire <$ self::range(*wrapper.outputs) $> scan_out,
  output wire <$ self::range(*wrapper.segments) $> seg_clk,
  output wire <$ self::range(*wrapper.segments) $> seg_in,
  input  wire <$ self::range(*wrapper.segments) $> seg_out
);

  wire <$ self::range(*wrapper.channels) $> codec_in;
  wire <$ self::range(*wrapper.outputs) $> codec_out;
  wire <$ self::range(*wrapper.segments) $> codec_seg_in, seg_shift;
<% if wrapper.stages > 0 %>
  // Registers at the pins. They step on shift pulses only, and reset leaves them alone.
<%- for stage in 0..wrapper.stages %>
  reg <$ self::range(*wrapper.channels) $> in<$ stage $>_q;
  reg <$ self::range(*wrapper.outputs) $> out<$ stage $>_q;
<%- endfor %>

  always @(posedge clk) begin
    if (scan_en) begin
      in0_q  <= scan_in;
      out0_q <= codec_out;
<%- for stage in 1..wrapper.stages %>
      in<$ stage $>_q  <= in<$ stage - 1 $>_q;
      out<$ stage $>_q <= out<$ stage - 1 $>_q;
<%- endfor %>
    end
  end

  assign codec_in = in<$ wrapper.stages - 1 $>_q & {<$ wrapper.channels $>{scan_en}};
  assign scan_out = out<$ wrapper.stages - 1 $>_q & {<$ wrapper.outputs $>{scan_en}};
<%- else %>
  assign codec_in = scan_in;
  assign scan_out = codec_out;
<%- endif %>

  <$ wrapper.name $>_codec u_codec (
    .clk         (clk),
    .scan_rst_n  (scan_rst_n),
    .scan_en     (scan_en),
    .scan_bypass (scan_bypass),
<%- if let Some(pin) = wrapper.mode_pin %>
    .<$ "{:11}"|format(pin.name) $> (<$ pin.name $>),
<%- endif %>
    .scan_in     (codec_in),
    .scan_out    (codec_out),
    .seg_in      (codec_seg_in),
    .seg_shift   (seg_shift),
    .seg_out     (seg_out)
  );
<% if !wrapper.gates.is_empty() %>
  // Segments that always move together share a gate.
  wire <$ self::range(wrapper.gates.len()) $> gated_clk;
<%- for segment in wrapper.gates %>
  <$ wrapper.name $>_clock_gate u_gate<$ loop.index0 $> (.clk(clk), .enable(seg_shift[<$ segment $>]), .gated_clk(gated_clk[<$ loop.index0 $>]));
<%- endfor %>
<% endif %>
  assign seg_clk = {<$ wrapper.clocks $>};
<% if wrapper.locks_up %>
  // What feeds a segment changes on an edge that may come before the segment's own.
  <$ wrapper.name $>_lockup_latch u_lockup <$ self::range(*wrapper.segments) $> (.clk(clk), .d(codec_seg_in), .q(seg_in));
<%- else %>
  // No flip-flop of the codec feeds a segment, and all segments share one clock.
  assign seg_in = codec_seg_in;
<%- endif %>

  wire unused = &{1'b0, seg_shift};

endmodule
