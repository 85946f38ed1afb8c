// Says which blocks of chains shift on each word.
//
// A load goes through each slice from its highest block down to block 0, and a word takes the next
// `factor` blocks. They may run over into the next slice, but not past the end of the load, where
// the count starts again. The first slice starts at the highest block that has a cell in it.
module <$ name $>_stepper (
  input  wire clk,
  input  wire rst_n,
  input  wire enable,
<%- if control > 0 %>
  input  wire <$ self::range(*control) $> code,
<%- endif %>
  output wire <$ self::range(*blocks) $> block_shift
);

  localparam <$ self::range(*block_bits) $> FIRST_BLOCK = <$ self::literal(*block_bits, *first_block) $>;
<%- if slices > 0 %>
  localparam <$ self::range(*slice_bits) $> LATER_SLICES = <$ self::literal(*slice_bits, *slices) $>;
<%- endif %>
  localparam <$ self::range(*blocks) $> ABOVE_BLOCK_0 = {{<$ blocks - 1 $>{1'b1}}, 1'b0};

  reg <$ self::range(*block_bits) $> block_q;  // the next to shift
<%- if slices > 0 %>
  reg <$ self::range(*slice_bits) $> slices_q;  // those that follow the present one
<%- endif %>
<% if control > 0 %>
  function automatic <$ self::range(block_bits + 1) $> factor_of(input <$ self::range(*control) $> selector);
    case (selector)
<%- for factor in factors %>
      <$ control $>'d<$ loop.index0 $>: factor_of = <$ block_bits + 1 $>'d<$ factor $>;
<%- endfor %>
    endcase
  endfunction

  wire <$ self::range(block_bits + 1) $> factor = factor_of(code);
<%- else %>
  wire <$ self::range(block_bits + 1) $> factor = <$ block_bits + 1 $>'d<$ factors[0] $>;
<%- endif %>

  wire ends_slice;
  wire <$ self::range(*block_bits) $> lowered;

  assign {ends_slice, lowered} = {1'b0, block_q} - factor;

<%- if slices > 0 %>

  wire ends_load = ends_slice && slices_q == <$ self::literal(*slice_bits, 0) $>;
<%- if blocks.is_power_of_two() %>
  wire <$ self::range(*block_bits) $> block_d = lowered;
<%- else %>
  wire <$ self::range(*block_bits) $> block_d = ends_slice ? lowered + <$ self::literal(*block_bits, *blocks) $> : lowered;
<%- endif %>
<%- else %>

  wire ends_load = ends_slice;
  wire <$ self::range(*block_bits) $> block_d = lowered;
<%- endif %>

  // The blocks that have had their slice, before this word and after it.
  wire <$ self::range(*blocks) $> done_q = ABOVE_BLOCK_0 << block_q;
  wire <$ self::range(*blocks) $> done_d = ABOVE_BLOCK_0 << block_d;

  assign block_shift = ends_load  ? ~done_q :
<%- if slices > 0 %>
                       ends_slice ? ~done_q | done_d :
<%- endif %>
                                    ~done_q & done_d;

  always @(posedge clk or negedge rst_n) begin
    if (!rst_n)                    block_q <= FIRST_BLOCK;
    else if (!enable || ends_load) block_q <= FIRST_BLOCK;
    else                           block_q <= block_d;
  end
<%- if slices > 0 %>

  always @(posedge clk or negedge rst_n) begin
    if (!rst_n)                    slices_q <= LATER_SLICES;
    else if (!enable || ends_load) slices_q <= LATER_SLICES;
    else if (ends_slice)           slices_q <= slices_q - <$ self::literal(*slice_bits, 1) $>;
  end
<%- endif %>

endmodule
