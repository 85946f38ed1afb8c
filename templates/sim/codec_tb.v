<% extends "sim/player.v" %>
<% block header %>// Self-checking testbench of <$ bench.name $>_codec, written by cubepress.<% endblock %>
<% block timing_wire %>seg_shift<% endblock %>
<% block timing_port %>.seg_shift   (seg_shift),<% endblock %>
<% block segments %>
  task clock_edge;
    begin
      if (scan_en ? pulse && ^seg_shift === 1'bx : &seg_shift !== 1'b1)
        for (s = 0; s < SEGMENTS; s = s + 1)
          if (seg_shift[s] !== 1'b1 && (!scan_en || seg_shift[s] !== 1'b0)) begin
            fail(captures);
            $display("seg_shift[%0d] is %b while scan_en is %b", s, seg_shift[s], scan_en);
            stop;
          end
      if (pulse && scan_en && seg_shift != 0)
        for (s = 0; s < SEGMENTS; s = s + 1) if (seg_shift[s]) shift(s, seg_in[s]);
      clk = pulse;
    end
  endtask
<% endblock %>
