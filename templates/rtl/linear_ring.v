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
  input  wire run,    // 0 empties the ring<% if rests_at_zero %>, and makes the slice 0<% endif %>
<%- endif %>
  input  wire <$ self::range(injectors.len()) $> inject,
  output wire <$ self::range(outputs.len()) $> slice
);

  // The stages that each channel flips.
<%- for injector in injectors %>
  localparam <$ self::range(*stages) $> INJECTOR_<$ loop.index0 $> = <$ injector $>;
<%- endfor %>

  function automatic <$ self::range(*stages) $> advance(input <$ self::range(*stages) $> state, input <$ self::range(injectors.len()) $> word);
    begin
      advance = {<$ self::select("state", 0..stages - 1) $>, state[<$ stages - 1 $>]};
<%- for (from, to) in loops %>
      advance[<$ to $>] = advance[<$ to $>] ^ state[<$ from $>];
<%- endfor %>
<%- for channel in 0..injectors.len() %>
      advance = advance ^ (INJECTOR_<$ channel $> & {<$ stages $>{word[<$ channel $>]}});
<%- endfor %>
    end
  endfunction

  // Every output runs through the same sequence, each at a phase far from the others'.
  function automatic <$ self::range(outputs.len()) $> phases(input <$ self::range(*stages) $> state);
    reg unused;
    begin
      unused = &state;
<%- for output in outputs %>
      phases[<$ loop.index0 $>] = <$ output $>;
<%- endfor %>
    end
  endfunction

  reg  <$ self::range(*stages) $> ring_q;
  wire <$ self::range(*stages) $> ring_d = advance(ring_q, inject)<% if rests_at_zero %> & {<$ stages $>{run}}<% endif %>;

  assign slice = phases(ring_d);

  always @(posedge clk or negedge rst_n) begin
<%- if carry %>
    if (!rst_n)     ring_q <= <$ self::literal(*stages, 0) $>;
    else if (clear) ring_q <= <$ self::literal(*stages, 0) $>;
    else if (run)   ring_q <= ring_d;
<%- else if rests_at_zero %>
    if (!rst_n) ring_q <= <$ self::literal(*stages, 0) $>;
    else        ring_q <= ring_d;
<%- else %>
    if (!rst_n)    ring_q <= <$ self::literal(*stages, 0) $>;
    else if (!run) ring_q <= <$ self::literal(*stages, 0) $>;
    else           ring_q <= ring_d;
<%- endif %>
  end

endmodule
