<% block header %><% endblock %>
//
// It plays ../<$ bench.program $>, or with +chain the chain test. Plain shift registers stand for
// the segments. Every load is compared with loads.<$ bench.golden.extension() $> and every scan_out bit with the program; an
// X is a mismatch. At each capture the cells take a pattern of responses.<$ bench.golden.extension() $>. +vcd=FILE keeps the
// waves. Run it in this folder. +program=FILE plays a copy of the program, as is needed when the
// build has gzipped it.
module <$ bench.name $>_<$ part $>_tb;

  localparam CELLS    = <$ bench.codec.wiring().cells() $>;
  localparam SEGMENTS = <$ bench.codec.wiring().segments.len() $>;
  localparam CHANNELS = <$ bench.codec.wiring().channels $>;
  localparam OUTPUTS  = <$ bench.codec.shell.compactor.outputs $>;
  localparam EOF      = -1;

  reg                 clk = 0, scan_rst_n = 1, scan_en = 0, scan_bypass = 0<% for pin in crate::schemes::mode_pins() %>, <$ pin.name $> = 0<% endfor %>;
  reg  [CHANNELS-1:0] scan_in = 0;
  wire [OUTPUTS-1:0]  scan_out;
  wire [SEGMENTS-1:0] seg_in, <% block timing_wire %><% endblock %>;
  reg  [SEGMENTS-1:0] seg_out;

  <$ bench.name $>_<$ part $> codec (
    .clk         (clk),
    .scan_rst_n  (scan_rst_n),
    .scan_en     (scan_en),
    .scan_bypass (scan_bypass),
<%- if let Some(pin) = bench.codec.wiring().mode_pin %>
    .<$ "{:11}"|format(pin.name) $> (<$ pin.name $>),
<%- endif %>
    .scan_in     (scan_in),
    .scan_out    (scan_out),
    .seg_in      (seg_in),
    <% block timing_port %><% endblock %>
    .seg_out     (seg_out)
  );

  // A segment is a ring within `slots`, so that a shift moves one bit and not all.
  reg     slots       [0:CELLS-1];
  integer segment_of  [0:CELLS-1];
  integer position_of [0:CELLS-1];
  integer start       [0:SEGMENTS-1];
  integer length      [0:SEGMENTS-1];
  integer head        [0:SEGMENTS-1];

  integer program_file, cycles, got, c, i, s;
  integer cycle = 0, captures = 0;
  reg     chain = 0, pulse = 0, loaded = 0;
  reg [8*256-1:0]    vcd, program_path;
  reg [SEGMENTS-1:0] ends;

  function integer slot(input integer segment, input integer position);
    slot = start[segment] + (head[segment] + position) % length[segment];
  endfunction

  function level(input integer character);
    level = character == "X" ? 1'bx : character == "1";
  endfunction

  // Opens a failure's line; `stop` closes it.
  task fail(input integer pattern);
    if (chain) $write("FAIL chain test, cycle %0d: ", cycle);
    else $write("FAIL pattern %0d, cycle %0d: ", pattern, cycle);
  endtask

  task stop;
    $fatal(1, "the testbench failed");
  endtask

  task expect_file(input whole);
    if (!whole) begin
      fail(captures);
      $display("a vector file is missing, damaged or cut short; build again");
      stop;
    end
  endtask

  task read_segments;
    integer file, count, index, first;
    begin
      file = $fopen("segments.txt", "r");
      expect_file(file != 0);
      first = 0;
      for (s = 0; s < SEGMENTS; s = s + 1) begin
        got = $fscanf(file, "%d", count);
        start[s]  = first;
        length[s] = count;
        head[s]   = 0;
        first     = first + count;
        for (i = 0; i < count; i = i + 1) begin
          got = $fscanf(file, "%d", index);
          expect_file(got == 1);
          segment_of[index]  = s;
          position_of[index] = i;
        end
      end
    end
  endtask

<% include "sim/skip_comments.v" %>

<% let golden = bench.golden %><% let fail_arguments = "(captures)" %><% include "sim/golden.v" %>

  task drive_inputs;
    reg [8*8-1:0]      timing, clock;
    reg                reset_n, enable, bypass, low_power;
    reg [CHANNELS-1:0] word;
    begin
      got = $fscanf(program_file, "%s %s %b %b %b", timing, clock, reset_n, enable, bypass);
<%- if let Some(pin) = bench.codec.wiring().mode_pin %>
      got = $fscanf(program_file, "%b", low_power);
      <$ pin.name $> = low_power;
<%- endif %>
      got = $fscanf(program_file, "%b", word);
      expect_file(got == 1);
      {pulse, scan_rst_n, scan_en, scan_bypass} = {clock[7:0] == "P", reset_n, enable, bypass};
      scan_in = word;
    end
  endtask

  task compare_outputs;
    begin
      skip_past(":");
      c = $fgetc(program_file);
      for (i = OUTPUTS - 1; i >= 0; i = i - 1) begin
        c = $fgetc(program_file);
        if (c != "X" && scan_out[i] !== level(c)) begin
          // What comes out is the response of the pattern before the one going in.
          fail(captures > 0 ? captures - 1 : 0);
          $display("scan_out[%0d] is %b, expected %c", i, scan_out[i], c[7:0]);
          stop;
        end
      end
      skip_past("\n");
    end
  endtask

  task shift(input integer segment, input entering);
    begin
      head[segment] = slot(segment, length[segment] - 1) - start[segment];
      slots[slot(segment, 0)] = entering;
      ends[segment] = slots[slot(segment, length[segment] - 1)];
    end
  endtask

  task capture;
    integer at;
    begin
      read_golden(LOADS);
      read_golden(RESPONSES);
      for (i = 0; i < CELLS; i = i + 1) begin
        at = slot(segment_of[i], position_of[i]);
        c  = golden(LOADS, i);
        if (slots[at] !== level(c)) begin
          fail(captures);
          $display("seg_in[%0d] left %b in cell %0d (position %0d of its segment), expected %c",
                   segment_of[i], slots[at], i, position_of[i], c[7:0]);
          stop;
        end
        slots[at] = level(golden(RESPONSES, i));
      end
      for (s = 0; s < SEGMENTS; s = s + 1) ends[s] = slots[slot(s, length[s] - 1)];
      captures = captures + 1;
    end
  endtask
<% block segments %><% endblock %>
  initial begin
    if ($value$plusargs("vcd=%s", vcd)) begin
      $dumpfile(vcd);
      $dumpvars(0, codec);
    end
    chain = $test$plusargs("chain");
    if ($value$plusargs("program=%s", program_path)) program_file = $fopen(program_path, "r");
    else if (chain) program_file = $fopen("../<$ bench.chain $>", "r");
    else program_file = $fopen("../<$ bench.program $>", "r");
    cycles = chain ? <$ bench.chain_cycles $> : <$ bench.cycles $>;
    expect_file(program_file != 0);
    open_golden;
    read_segments;
    skip_comments;
    skip_past("\n");

    #10 for (cycle = 0; cycle < cycles; cycle = cycle + 1) begin
      skip_comments;
      drive_inputs;
      #40 compare_outputs;
      #10 clock_edge;
      #30 clk = 0;
      if (pulse && !scan_en && loaded) capture;
      if (pulse) loaded = scan_en;
      seg_out = ends;
      #20;
    end
    skip_comments;
    expect_file(c == EOF);
    expect_golden_end;
    $display("PASS %0d cycles, %0d loads", cycles, captures);
    $finish;
  end

endmodule
