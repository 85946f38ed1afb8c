// Reads the header of a load, and then says in which cycles the chains shift.
//
// The header is one digit a cycle, and ends with the first digit that is not all ones. The sum of
// its digits is the pace. Before each shift the chains wait for pace * <$ step $> cycles.
<%- if counters.cycle > 1 %>
// Time is counted in 1/<$ counters.cycle $> of a cycle, and what a wait leaves over goes to the next.
<%- endif %>
module <$ name $>_pacer (
  input  wire clk,
  input  wire rst_n,
  input  wire enable,
  input  wire <$ self::range(*header.digit_bits) $> digit,
  output wire in_header,
  output wire shift
);

  reg header_q;
  reg <$ self::range(*header.pace_bits) $> pace_q;
  reg <$ self::range(*counters.waited_bits) $> waited_q;

  wire too_soon;
  wire <$ self::range(*counters.waited_bits) $> left_over;

  assign {too_soon, left_over} = {1'b0, waited_q} - <$ wait $>;

  assign in_header = header_q;
  assign shift     = !header_q && !too_soon;

  always @(posedge clk or negedge rst_n) begin
    if (!rst_n) begin
      header_q <= 1'b1;
      pace_q   <= <$ self::literal(*header.pace_bits, 0) $>;
      waited_q <= <$ self::literal(*counters.waited_bits, 0) $>;
    end else if (!enable) begin
      header_q <= 1'b1;
      pace_q   <= <$ self::literal(*header.pace_bits, 0) $>;
      waited_q <= <$ self::literal(*counters.waited_bits, 0) $>;
    end else if (header_q) begin
      header_q <= &digit;
      pace_q   <= pace_q + <$ addend $>;
    end else begin
      waited_q <= too_soon ? waited_q + <$ self::literal(*counters.waited_bits, *counters.cycle) $> : left_over;
    end
  end

endmodule
