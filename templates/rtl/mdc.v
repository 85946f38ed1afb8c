// Multilayer data copy decoder, layers <$ title $>. After S.-P. Lin, C.-L. Lee, J.-E. Chen, J.-J. Chen,
// K.-L. Luo and W.-C. Wu, "A Multilayer Data Copy Test Data Compression Scheme for Reducing
// Shifting-in Power for Multiple Scan Design", IEEE Transactions on VLSI Systems, 2007.
//
// scan_in brings one code bit a pulse, and never waits. A slice, one bit for each segment, is one
// group of layer 1. The code of a group is a control bit, and then:
//
//   1  nothing: the group repeats the bits decoded last, also across slices and loads
//   0  the codes of its parts, which are groups of the next layer or, in the last, raw bits
//
// The segments shift on the pulse that completes a slice, and hold on all others. They take the
// buffer's next state, so a slice is loaded with its last code bit. The newest bit is bit 0.
//
// The buffer is nested: each layer is a shift register of parts, whose first stage is the whole of
// the next layer. The start of a part moves the stages along. The first stage then either stays,
// which makes the copy, or is overwritten. So each flip-flop needs one mux and no more.
//
// A pulse with enable at 0 returns to the start of a slice, and leaves the buffer as it is.
module <$ name $>_decompressor (
  input  wire clk,
  input  wire rst_n,
  input  wire enable,
  input  wire [0:0] scan_in,
  input  wire <$ self::range(*segments) $> seg_out,
  output wire <$ self::range(*segments) $> seg_in,
  output wire <$ self::range(*segments) $> seg_shift
);

  // What the next code bit is: the control bit of a layer, or a raw bit.
<%- for layer in layers %>
  localparam <$ self::range(*state_bits) $> LAYER<$ layer.number $> = <$ self::literal(*state_bits, *loop.index0) $>;
<%- endfor %>
  localparam <$ self::range(*state_bits) $> RAW    = <$ self::literal(*state_bits, layers.len()) $>;

  reg  <$ self::range(*state_bits) $> state_q, state_d;
  reg  <$ self::range(*chains) $> buffer_q;
  wire <$ self::range(*chains) $> buffer_d;

  wire code = scan_in[0];
<% for layer in layers %>
  wire at_layer<$ layer.number $> = enable && state_q == LAYER<$ layer.number $>;
<%- endfor %>
  wire at_raw    = enable && state_q == RAW;

  // A raw bit is complete at once.
  wire raw_done = at_raw;
  assign buffer_d[0] = at_raw ? code : buffer_q[0];
<% for layer in layers.iter().rev() %>
<%- let count = format!("layer{}_parts_q", layer.number) %>
<%- if layer.parts == 1 %>
  // Layer <$ layer.number $>: one raw bit.
  wire layer<$ layer.number $>_done = (at_layer<$ layer.number $> && code) || raw_done;
<%- else %>
<%- if layer.is_last %>
  // Layer <$ layer.number $>: <$ layer.size $> raw bits.
<%- else %>
  // Layer <$ layer.number $>: <$ layer.size $> bits, in <$ layer.parts $> parts of <$ layer.part_size $>.
<%- endif %>
  reg <$ self::range(*layer.count_bits) $> <$ count $>;
  wire layer<$ layer.number $>_full = <$ layer.part $>_done && <$ count $> == <$ self::literal(*layer.count_bits, layer.parts - 1) $>;
  wire layer<$ layer.number $>_done = (at_layer<$ layer.number $> && code) || layer<$ layer.number $>_full;

  assign <$ self::select("buffer_d", layer.part_size..layer.size) $> = at_<$ layer.part $> ? <$ self::select("buffer_q", 0..layer.size - layer.part_size) $> : <$ self::select("buffer_q", layer.part_size..layer.size) $>;

  always @(posedge clk or negedge rst_n) begin
    if (!rst_n) <$ count $> <= <$ self::literal(*layer.count_bits, 0) $>;
    else if (!enable || layer<$ layer.number $>_full) <$ count $> <= <$ self::literal(*layer.count_bits, 0) $>;
    else if (<$ layer.part $>_done) <$ count $> <= <$ count $> + <$ self::literal(*layer.count_bits, 1) $>;
  end
<%- endif %>
<% endfor %>
  // The largest group that ends is followed by another of its kind. If none ends, the control bit
  // was 0, and the first part follows.
  always @(*) begin
    if (!enable) state_d = LAYER1;
<%- for layer in layers %>
    else if (layer<$ layer.number $>_done) state_d = LAYER<$ layer.number $>;
<%- endfor %>
    else if (raw_done) state_d = RAW;
    else state_d = state_q + <$ self::literal(*state_bits, 1) $>;
  end

  always @(posedge clk or negedge rst_n) begin
    if (!rst_n) begin
      state_q  <= LAYER1;
      buffer_q <= <$ self::literal(*chains, 0) $>;
    end else begin
      state_q  <= state_d;
      buffer_q <= buffer_d;
    end
  end

  assign seg_in    = <$ self::select("buffer_d", 0..segments) $>;
  assign seg_shift = {<$ segments $>{layer1_done}};

  wire unused = &{1'b0, seg_out};

endmodule
