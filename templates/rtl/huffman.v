// Selective Huffman decoder: the second strategy of G. Zeng and H. Ito, "Concurrent Core Testing
// for SOC Using Merged Test Set and Scan Tree", IEICE Trans. Information and Systems, 2006.
//
// The tester sends one bit a period, and a period is <$ block $> pulses of clk. The first pulse after
// enable rises starts a period, and the first pulse of each period samples code_in.
//
// A coded block of <$ block $> bits leaves in the period that ends its word, one bit a pulse, so the
// tester never waits and nothing is buffered. Each bit of a raw block leaves on the pulse that
// samples it. A pulse with enable at 0 makes the decoder ready for a new load.
//
// The words and their blocks, each with its first bit on the left:
//
<%- for (word, meaning) in words %>
//   <$ word $>  <$ meaning $>
<%- endfor %>
module <$ name $>_huffman (
  input  wire clk,
  input  wire rst_n,
  input  wire enable,
  input  wire code_in,
  output wire data,
  output wire valid     // 1 when data is the next bit of the vector
);

  localparam <$ self::range(*phase_bits) $> FIRST = <$ self::literal(*phase_bits, block - 1) $>;

  reg <$ self::range(*phase_bits) $> phase_q;  // pulses left in this period
  reg <$ self::range(*node_bits) $> node_q;   // the place in the code tree; 0 is its root
  reg <$ self::range(*raw_bits) $> raw_q;    // raw bits yet to come
  reg       held_q;   // code_in, as this period sampled it

  wire first    = phase_q == FIRST;
  wire last     = phase_q == <$ self::literal(*phase_bits, 0) $>;
  wire raw      = raw_q != <$ self::literal(*raw_bits, 0) $>;
  wire code_bit = first ? code_in : held_q;

  // One step down the code tree: to another node, to a coded block, or to the raw word.
  reg <$ self::range(*node_bits) $> node_d;
  reg <$ self::range(*block) $> block;
  reg       coded;
  reg       escape;

  always @* begin
    node_d = <$ self::literal(*node_bits, 0) $>;
    block  = <$ self::literal(*block, 0) $>;
    coded  = 1'b0;
    escape = 1'b0;
    case ({node_q, code_bit})
<%- for edge in edges %>
      {<$ self::literal(*node_bits, *edge.node) $>, 1'b<$ edge.bit $>}: <$ edge.action $>;  // <$ edge.heard $>
<%- endfor %>
      default: ;
    endcase
  end

  assign data  = raw ? code_bit : block[phase_q];
  assign valid = raw ? first : coded;

  always @(posedge clk or negedge rst_n) begin
    if (!rst_n) begin
      phase_q <= FIRST;
      node_q  <= <$ self::literal(*node_bits, 0) $>;
      raw_q   <= <$ self::literal(*raw_bits, 0) $>;
      held_q  <= 1'b0;
    end else if (!enable) begin
      phase_q <= FIRST;
      node_q  <= <$ self::literal(*node_bits, 0) $>;
      raw_q   <= <$ self::literal(*raw_bits, 0) $>;
      held_q  <= 1'b0;
    end else begin
      phase_q <= last ? FIRST : phase_q - <$ self::literal(*phase_bits, 1) $>;
      held_q  <= code_bit;
      if (last && raw) begin
        raw_q <= raw_q - <$ self::literal(*raw_bits, 1) $>;
      end else if (last) begin
        node_q <= node_d;
        raw_q  <= escape ? <$ self::literal(*raw_bits, *block) $> : <$ self::literal(*raw_bits, 0) $>;
      end
    end
  end

endmodule
