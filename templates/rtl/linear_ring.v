// Ring generator and phase shifter.
//
// The feedback is the primitive polynomial <$ polynomial $>.
// Its loops are nested about the middle of the ring, which keeps fan-out and logic depth low.
// The phase shifter reads the next state, so the last word of a load still reaches the chains.
module <$ name $>_ring (
  input  wire clk,
  input  wire rst_n,
<%- if carry %>
  input  wire run,    // 0 keeps the state
  input  wire clear,  // 1 empties the ring
<%- else %>
  input  wire run,    // 0 empties the ring
<%- endif %>
  input  wire <$ self::range(*channels) $> inject,
  output wire <$ self::range(outputs.len()) $> slice
);

  reg  <$ self::range(stages.len()) $> ring_q;
  wire <$ self::range(stages.len()) $> ring_d;

  always @(posedge clk or negedge rst_n) begin
<%- if carry %>
    if (!rst_n)     ring_q <= <$ self::literal(stages.len(), 0) $>;
    else if (clear) ring_q <= <$ self::literal(stages.len(), 0) $>;
    else if (run)   ring_q <= ring_d;
<%- else %>
    if (!rst_n)    ring_q <= <$ self::literal(stages.len(), 0) $>;
    else if (!run) ring_q <= <$ self::literal(stages.len(), 0) $>;
    else           ring_q <= ring_d;
<%- endif %>
  end

  // Each stage takes the one below it, with feedback and a channel where they enter.
<%- for stage in stages %>
  assign ring_d[<$ loop.index0 $>] = <$ stage $>;
<%- endfor %>

  // Every output runs through the same sequence, each at a phase far from the others'.
<%- for output in outputs %>
  assign slice[<$ loop.index0 $>] = <$ output $>;
<%- endfor %>

endmodule
