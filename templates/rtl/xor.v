// Adjustable-width linear expansion, after Krishna and Touba, "Adjustable Width Linear
// Combinational Scan Vector Decompression", ICCAD 2003.
//
//   channels  <$ channels $>
//   chains    <$ chains.len() $>, in blocks of <$ block_width $>
//
<%- if fixed_width %>
// Each chain takes an XOR of channels, and every word of scan_in shifts all of them.
<%- else %>
// Each chain takes an XOR of channels. Every word of scan_in also holds a code, which says how
// many blocks shift on it: many where the care bits are sparse, and few where they are dense.
// The gates of any one block are independent of one another and of the code's.
<%- endif %>
module <$ name $>_decompressor (
  input  wire clk,
  input  wire rst_n,
  input  wire enable,
  input  wire <$ self::range(*channels) $> scan_in,
  input  wire <$ self::range(chains.len()) $> seg_out,
  output wire <$ self::range(chains.len()) $> seg_in,
  output wire <$ self::range(chains.len()) $> seg_shift
);
<% if fixed_width %>
  assign seg_shift = {<$ chains.len() $>{1'b1}};
<%- else %>
<%- if !code.is_empty() %>
  wire <$ self::range(code.len()) $> code;
<%- endif %>
  wire <$ self::range(*blocks) $> block_shift;
<% for bit in code %>
  assign code[<$ loop.index0 $>] = <$ bit $>;
<%- if loop.last %>
<% endif %>
<%- endfor %>
  <$ name $>_stepper u_stepper (
    .clk        (clk),
    .rst_n      (rst_n),
    .enable     (enable),
<%- if !code.is_empty() %>
    .code       (code),
<%- endif %>
    .block_shift(block_shift)
  );

  assign seg_shift = {<$ self::spread("block_shift", *block_width, chains.len(), 22) $>};
<%- endif %>

  function automatic <$ self::range(chains.len()) $> expand(input <$ self::range(*channels) $> word);
    reg unused;
    begin
      unused = &word;
<%- for chain in chains %>
<%- if loop.index0 % block_width == 0 %>

      // Block <$ loop.index0 / block_width $>
<%- endif %>
      expand[<$ loop.index0 $>] = <$ chain $>;
<%- endfor %>
    end
  endfunction

  assign seg_in = expand(scan_in);

  wire unused = &{1'b0, <% if fixed_width %>clk, rst_n, enable, <% endif %>seg_out};

endmodule
