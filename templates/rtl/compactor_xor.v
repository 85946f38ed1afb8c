// Space compactor: each output is the parity of some segments' last cells.
//
<$ tolerance $>
module <$ name $>_compactor (
  input  wire <$ network.segments $> seg_out,
  output wire <$ network.outputs $> result
);
<% for assignment in network.assignments %>
<$ assignment $>
<%- endfor %>
<%- if network.has_inner_segments %>

  // The other segments are seen through those that they feed.
  wire unused = &{1'b0, seg_out};
<%- endif %>

endmodule
