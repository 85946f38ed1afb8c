// Selective Huffman decoder: the second strategy of G. Zeng and H. Ito, "Concurrent Core Testing
// for SOC Using Merged Test Set and Scan Tree", IEICE Trans. Information and Systems, 2006.
//
// The tester sends one bit a period, and a period is 4 pulses of clk. The first pulse after
// enable rises starts a period, and the first pulse of each period samples code_in.
//
// A coded block of 4 bits leaves in the period that ends its word, one bit a pulse, so the
// tester never waits and nothing is buffered. Each bit of a raw block leaves on the pulse that
// samples it. A pulse with enable at 0 makes the decoder ready for a new load.
//
// The words and their blocks, each with its first bit on the left:
//
//   0    1111
//   10   0000
//   111  1010
//   110  a raw block follows
module chip_huffman (
  input  wire clk,
  input  wire rst_n,
  input  wire enable,
  input  wire code_in,
  output wire data,
  output wire valid     // 1 when data is the next bit of the vector
);

  localparam [1:0] FIRST = 2'd3;

  reg [1:0] phase_q;  // pulses left in this period
  reg [1:0] node_q;   // the place in the code tree; 0 is its root
  reg [2:0] raw_q;    // raw bits yet to come
  reg       held_q;   // code_in, as this period sampled it

  wire first    = phase_q == FIRST;
  wire last     = phase_q == 2'd0;
  wire raw      = raw_q != 3'd0;
  wire code_bit = first ? code_in : held_q;

  // One step down the code tree: to another node, to a coded block, or to the raw word.
  reg [1:0] node_d;
  reg [3:0] block;
  reg       coded;
  reg       escape;

  always @* begin
    node_d = 2'd0;
    block  = 4'd0;
    coded  = 1'b0;
    escape = 1'b0;
    case ({node_q, code_bit})
      {2'd0, 1'b0}: {coded, block} = {1'b1, 4'b1111};  // 0
      {2'd0, 1'b1}: node_d = 2'd1;  // 1
      {2'd1, 1'b0}: {coded, block} = {1'b1, 4'b0000};  // 10
      {2'd1, 1'b1}: node_d = 2'd2;  // 11
      {2'd2, 1'b0}: escape = 1'b1;  // 110
      {2'd2, 1'b1}: {coded, block} = {1'b1, 4'b1010};  // 111
      default: ;
    endcase
  end

  assign data  = raw ? code_bit : block[phase_q];
  assign valid = raw ? first : coded;

  always @(posedge clk or negedge rst_n) begin
    if (!rst_n) begin
      phase_q <= FIRST;
      node_q  <= 2'd0;
      raw_q   <= 3'd0;
      held_q  <= 1'b0;
    end else if (!enable) begin
      phase_q <= FIRST;
      node_q  <= 2'd0;
      raw_q   <= 3'd0;
      held_q  <= 1'b0;
    end else begin
      phase_q <= last ? FIRST : phase_q - 2'd1;
      held_q  <= code_bit;
      if (last && raw) begin
        raw_q <= raw_q - 3'd1;
      end else if (last) begin
        node_q <= node_d;
        raw_q  <= escape ? 3'd4 : 3'd0;
      end
    end
  end

endmodule
