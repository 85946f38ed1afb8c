<% extends "sim/player.v" %>
<% block header -%>
// Self-checking testbench of <$ bench.name $>_wrapper, written by cubepress. The segments run on the
// wrapper's own gated clocks; with +late those come late, by up to 24 of the 30 units that clk is high.
<%- endblock %>
<% block timing_wire %>seg_clk<% endblock %>
<% block timing_port %>.seg_clk     (seg_clk),<% endblock %>
<% block segments %>
  // Segment s is on branch s % BRANCHES of a clock tree, and each branch is later than the last.
  localparam BRANCHES = <$ branches $>;

  reg [SEGMENTS-1:0] clocked = 0;
  reg                late = 0;
  event              shifted;

  initial late = $test$plusargs("late");

  genvar branch;
  for (branch = 0; branch < BRANCHES; branch = branch + 1) begin : tree
    reg  [SEGMENTS-1:0] delayed = 0, was = 0;
    wire [SEGMENTS-1:0] clocks = late ? delayed : seg_clk;
    integer k;

    always @(seg_clk) delayed <= #(8 * (branch + 1)) seg_clk;

    always @(clocks) begin
      if (|(clocks & ~was)) begin
        for (k = branch; k < SEGMENTS; k = k + BRANCHES)
          if (clocks[k] && !was[k]) begin
            clocked[k] = 1;
            if (scan_en) shift(k, seg_in[k]);
          end
        -> shifted;
      end
      was = clocks;
    end
  end

  // A flip-flop's output follows its clock by one unit.
  always @(shifted) #1 seg_out = ends;

  always @(negedge clk)
    if (pulse && !scan_en && !(&clocked)) begin
      fail(captures);
      $display("seg_clk pulses only as %b while scan_en is 0", clocked);
      stop;
    end

  task clock_edge;
    begin
      clocked = 0;
      clk     = pulse;
    end
  endtask
<% endblock %>
