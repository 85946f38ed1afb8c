// Multilayer data copy decoder, layers 12-6-2. After S.-P. Lin, C.-L. Lee, J.-E. Chen, J.-J. Chen,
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
module chip_decompressor (
  input  wire clk,
  input  wire rst_n,
  input  wire enable,
  input  wire [0:0] scan_in,
  input  wire [11:0] seg_out,
  output wire [11:0] seg_in,
  output wire [11:0] seg_shift
);

  // What the next code bit is: the control bit of a layer, or a raw bit.
  localparam [1:0] LAYER1 = 2'd0;
  localparam [1:0] LAYER2 = 2'd1;
  localparam [1:0] LAYER3 = 2'd2;
  localparam [1:0] RAW    = 2'd3;

  reg  [1:0] state_q, state_d;
  reg  [11:0] buffer_q;
  wire [11:0] buffer_d;

  wire code = scan_in[0];

  wire at_layer1 = enable && state_q == LAYER1;
  wire at_layer2 = enable && state_q == LAYER2;
  wire at_layer3 = enable && state_q == LAYER3;
  wire at_raw    = enable && state_q == RAW;

  // A raw bit is complete at once.
  wire raw_done = at_raw;
  assign buffer_d[0] = at_raw ? code : buffer_q[0];

  // Layer 3: 2 raw bits.
  reg [0:0] layer3_parts_q;
  wire layer3_full = raw_done && layer3_parts_q == 1'd1;
  wire layer3_done = (at_layer3 && code) || layer3_full;

  assign buffer_d[1] = at_raw ? buffer_q[0] : buffer_q[1];

  always @(posedge clk or negedge rst_n) begin
    if (!rst_n) layer3_parts_q <= 1'd0;
    else if (!enable || layer3_full) layer3_parts_q <= 1'd0;
    else if (raw_done) layer3_parts_q <= layer3_parts_q + 1'd1;
  end

  // Layer 2: 6 bits, in 3 parts of 2.
  reg [1:0] layer2_parts_q;
  wire layer2_full = layer3_done && layer2_parts_q == 2'd2;
  wire layer2_done = (at_layer2 && code) || layer2_full;

  assign buffer_d[5:2] = at_layer3 ? buffer_q[3:0] : buffer_q[5:2];

  always @(posedge clk or negedge rst_n) begin
    if (!rst_n) layer2_parts_q <= 2'd0;
    else if (!enable || layer2_full) layer2_parts_q <= 2'd0;
    else if (layer3_done) layer2_parts_q <= layer2_parts_q + 2'd1;
  end

  // Layer 1: 12 bits, in 2 parts of 6.
  reg [0:0] layer1_parts_q;
  wire layer1_full = layer2_done && layer1_parts_q == 1'd1;
  wire layer1_done = (at_layer1 && code) || layer1_full;

  assign buffer_d[11:6] = at_layer2 ? buffer_q[5:0] : buffer_q[11:6];

  always @(posedge clk or negedge rst_n) begin
    if (!rst_n) layer1_parts_q <= 1'd0;
    else if (!enable || layer1_full) layer1_parts_q <= 1'd0;
    else if (layer2_done) layer1_parts_q <= layer1_parts_q + 1'd1;
  end

  // The largest group that ends is followed by another of its kind. If none ends, the control bit
  // was 0, and the first part follows.
  always @(*) begin
    if (!enable) state_d = LAYER1;
    else if (layer1_done) state_d = LAYER1;
    else if (layer2_done) state_d = LAYER2;
    else if (layer3_done) state_d = LAYER3;
    else if (raw_done) state_d = RAW;
    else state_d = state_q + 2'd1;
  end

  always @(posedge clk or negedge rst_n) begin
    if (!rst_n) begin
      state_q  <= LAYER1;
      buffer_q <= 12'd0;
    end else begin
      state_q  <= state_d;
      buffer_q <= buffer_d;
    end
  end

  assign seg_in    = buffer_d[11:0];
  assign seg_shift = {12{layer1_done}};

  wire unused = &{1'b0, seg_out};

endmodule
