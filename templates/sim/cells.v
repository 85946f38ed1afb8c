// Models of the library cells that the netlist uses, written by cubepress from their Liberty
// functions. They have no delays. A cell with no function drives X.
<% for model in models %>
module <$ model.name $> (<$ model.ports $>);
<%- for statement in model.statements %>
  <$ statement $>
<%- endfor %>
endmodule
<% endfor %>
