<%- if let Some(block) = grid.block -%>
// Low-power Illinois scan: <$ chains $> chains in blocks of <$ block $>. After A. Chandra, F. Ng and R. Kapur,
// "Low Power Illinois Scan Architecture for Simultaneous Power and Test Data Volume Reduction".
//
// All chains of a channel end a load with the same bits, but only the first, its reference chain,
// carries them all the way. Each block is a segment, and every pulse shifts. A load is <$ grid.depth() $> shifts:
//
//   scan_lpwr = 1, for <$ grid.last_block() $>: the reference chain takes scan_in. The other chains take zeros, and
//     shift their responses out.
//   scan_lpwr = 0, for <$ grid.depth() - grid.last_block() $>: each of their blocks takes what the same block of the reference chain
//     takes, while the rest of the responses leave the last blocks.
<%- else -%>
// Illinois scan: <$ chains $> chains, which take their channel's bit on every pulse. After A. R. Pandey and
// J. H. Patel, "An Incremental Algorithm for Test Generation in Illinois Scan Architecture Based
// Designs", DATE 2002.
<%- endif %>
//
// A cube that wants different bits at one depth of two chains on one channel goes through bypass.
module <$ name $>_decompressor (
  input  wire clk,
  input  wire rst_n,
  input  wire enable,
  input  wire <$ self::range(*grid.channels) $> scan_in,
<%- if grid.block.is_some() %>
  input  wire scan_lpwr,
<%- endif %>
  input  wire <$ self::range(*segments) $> seg_out,
  output wire <$ self::range(*segments) $> seg_in,
  output wire <$ self::range(*segments) $> seg_shift
);
<% for channel in channels %>
  // Channel <$ channel.number $>.
  wire <$ self::range(*channel.blocks) $> feed<$ channel.number $> = <$ channel.feed $>;
<%- for line in channel.lines %>
<%- if let Some(alone) = line.alone %>
  assign <$ line.target $> = scan_lpwr ? <$ alone $> : <$ line.feed $>;  // chain <$ line.chain $>
<%- else %>
  assign <$ line.target $> = <$ line.feed $>;  // chain <$ line.chain $><% if grid.block.is_some() %>, the reference<% endif %>
<%- endif %>
<%- endfor %>
<% endfor %>
  assign seg_shift = {<$ segments $>{1'b1}};

  wire unused = &{1'b0, clk, rst_n, enable, scan_in, <% if grid.block.is_some() %>scan_lpwr, <% endif %>seg_out};

endmodule
