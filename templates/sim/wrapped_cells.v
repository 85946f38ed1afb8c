// Wrappers for your own models of flip-flops and latches, written by cubepress. `cubepress sim
// --models` simulates a copy of the netlist that has them in place of those cells.
//
// Each delays its cell's outputs a little, so that a model with no delay cannot race with a clock
// that has passed a gate. For a parallel load, it clocks the wanted state in through the cell's pins.
`timescale 1ns / 1ps
<% for wrapper in wrappers %>
module <$ wrapper.name $> (<$ wrapper.ports $>);
<%- for (pin, early) in wrapper.delayed %>
  wire <$ early $>;
  assign #<$ delay $> <$ pin $> = <$ early $>;
<%- endfor %>
<%- if !wrapper.states.is_empty() %>
  reg loading$ = 0, pulse$ = 0<% for (state, _) in wrapper.states %>, <$ state $><% endfor %>;
`ifdef CUBEPRESS_PARALLEL
<%- for (state, value) in wrapper.states %>
  always @(<$ value $>) <$ state $> <= <$ value $>;
<%- endfor %>
  always @(posedge <$ name $>_gates_tb.depositing) begin
<%- if !wrapper.is_loadable %>
    $display("FAIL the bits of %m cannot be loaded at once: leave out its model or --parallel");
    $fatal(1, "the testbench failed");
<%- endif %>
    #<$ step $> {loading$, pulse$} = 2'b10;
    #<$ step $> pulse$ = 1;
    #<$ step $> loading$ = 0;
  end
`endif
<%- endif %>
  <$ wrapper.cell $> model$ (<$ wrapper.connections $>);
endmodule
<% endfor %>
