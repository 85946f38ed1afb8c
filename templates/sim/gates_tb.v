// Gate-level testbench of ../netlist/<$ name $>.v, written by cubepress. Run it in this folder.
//
// It plays ../<$ programs[0].0 $>, or with +chain the chain test, into the pins, and compares
// every output that the program does; an X is a mismatch. +vcd=FILE keeps the waves, and
// +program=FILE plays a copy of the program, as is needed when the build has gzipped it.
<%- if !through_jtag %>
// +patterns=N stops once the responses of the first N patterns have reached scan_out.
//
// With CUBEPRESS_PARALLEL defined, only the first SHIFTED patterns go in and out through the
// pins. The others are put straight into the registers of cells.v from loads.<$ golden.extension() $>, and their
// responses are compared there with responses.<$ golden.extension() $>.
<%- endif %>
`timescale 1ns / 1ps
module <$ name $>_gates_tb;

  localparam INPUTS  = <$ inputs $>;
  localparam OUTPUTS = <$ outputs.len() $>;
  localparam CELLS   = <$ registers.len() $>;
  localparam SHIFTED = 3;
  localparam MISR    = <$ misr_stages $>;  // The shifts that an error may take to leave the compactor.
  localparam SCAN_EN = 2;
  localparam EOF     = -1;
  localparam real TENTH = <$ period $> / 10.0;

  // The columns of the program, from the left. A clock's bit is set in `pulses`, and that of a
  // bidirectional pin that is not driven in `floats`, and from the start of its cycle in `released`.
  reg  [0:INPUTS-1]  pins, levels, pulses, floats, released;
  wire [0:OUTPUTS-1] seen;
<% for port in ports %>
  wire [<$ port.width - 1 $>:0] port<$ loop.index0 $><% if let Some(source) = port.source %> = {<$ source $>}<% endif %>;
<%- endfor %>
<% for (wire, _) in outputs %>
  assign seen[<$ loop.index0 $>] = <$ wire $>;
<%- endfor %>

  <$ top $> dut (
<%- for port in ports %>
    .<$ port.port $>(port<$ loop.index0 $>)<% if !loop.last %>,<% endif %>
<%- endfor %>
  );

  integer program_file, cycles, patterns, c, i;
  integer cycle = 0, captures = 0, later_shifts = 0;
  reg     chain = 0, loaded = 0, captured = 0, skips = 0;
<%- if at_speed.is_some() %>
  reg     launches = 0, launched = 0;
<%- endif %>
  reg [0:OUTPUTS-1] wanted, compared;
  reg [8*256-1:0]   vcd, program_path;

  task name_output(input integer index);
    case (index)
<%- for (_, pin) in outputs %>
      <$ loop.index0 $>: $write("%s", <$ pin $>);
<%- endfor %>
    endcase
  endtask

  // Opens a failure's line. What is shifted out belongs to the pattern before the one going in.
  task fail;
    if (chain) $write("FAIL chain test, cycle %0d: ", cycle);
<%- if through_jtag %>
    else $write("FAIL patterns, cycle %0d: ", cycle);
<%- else %>
    else $write("FAIL pattern %0d, cycle %0d: ", captures - (levels[SCAN_EN] && captures > 0), cycle);
<%- endif %>
  endtask

  task stop;
    $fatal(1, "the testbench failed");
  endtask

  task expect_file(input whole);
    if (!whole) begin
      fail;
      $display("a vector file is missing, damaged or cut short; build again");
      stop;
    end
  endtask

<% include "sim/skip_comments.v" %>

  task next_symbol;
    begin
      c = $fgetc(program_file);
      if (c == " ") c = $fgetc(program_file);
    end
  endtask

  task read_cycle;
    begin
      skip_comments;
<%- if at_speed.is_some() %>
      {launched, launches} = {launches, c == "l"};
<%- endif %>
      skip_past(" ");
      for (i = 0; i < INPUTS; i = i + 1) begin
        next_symbol;
        {levels[i], pulses[i], floats[i]} = {c == "1", c == "P", c == "Z"};
      end
      next_symbol;
      expect_file(c == ":");
      for (i = 0; i < OUTPUTS; i = i + 1) begin
        next_symbol;
        {wanted[i], compared[i]} = {c == "1", c != "X"};
      end
      next_symbol;
      expect_file(c == "\n");
    end
  endtask

  task compare_outputs;
    if ((seen & compared) !== wanted)
      for (i = 0; i < OUTPUTS; i = i + 1)
        if (compared[i] && seen[i] !== wanted[i]) begin
          fail;
          name_output(i);
          $display(" is %b, expected %b", seen[i], wanted[i]);
          stop;
        end
  endtask
<%- if !pads.is_empty() %>

  task check_pads;
    begin
<%- for (column, enable, pin) in pads %>
      if (!released[<$ column $>] && <$ enable $> !== 1'b0) begin
        fail;
        $display("the chip may drive %s against the tester", <$ pin $>);
        stop;
      end
<%- endfor %>
    end
  endtask
<%- endif %>

`ifdef CUBEPRESS_PARALLEL
<% let fail_arguments = "" %><% include "sim/golden.v" %>

  reg             depositing = 0;
  reg [0:CELLS-1] load, state;

  always @(posedge depositing) begin
<%- for register in registers %>
    dut.<$ register $> <= load[<$ loop.index0 $>];
<%- endfor %>
  end

  task check_response;
    begin
<%- for register in registers %>
      state[<$ loop.index0 $>] = dut.<$ register $>;
<%- endfor %>
      read_golden(RESPONSES);
      for (i = 0; i < CELLS; i = i + 1) begin
        c = golden(RESPONSES, i);
        if (c != "X" && state[i] !== (c == "1")) begin
          fail;
          $display("cell %0d of scan_map.json captured %b, expected %c", i, state[i], c[7:0]);
          stop;
        end
      end
    end
  endtask

  task read_load;
    begin
      read_golden(LOADS);
      for (i = 0; i < CELLS; i = i + 1) load[i] = golden(LOADS, i) == "1";
    end
  endtask

  // Before a cycle's pins change: a response is complete when scan_en is about to rise, and a
  // load is due when it is about to fall.
  task stand_in_for_shifts;
    begin
      if (captured && levels[SCAN_EN]) check_response;
      skips = captures > SHIFTED && levels[SCAN_EN];
      if (loaded && pulses[0] && !levels[SCAN_EN]) begin
        read_load;
        depositing = captures > SHIFTED;
        #(TENTH) depositing = 0;
      end
    end
  endtask
`endif
<%- if through_jtag %>

  // The TAP holds the codec in reset from power-up, but a model acts only on the edge into reset.
  // A simulator that has no X may never see one, so this first takes the codec out of reset.
  localparam LEAD_IN = <$ lead_in[0].len() $>;
  localparam [0:LEAD_IN-1] LEAD_TMS = <$ lead_in[0].len() $>'b<$ lead_in[0] $>;
  localparam [0:LEAD_IN-1] LEAD_TDI = <$ lead_in[1].len() $>'b<$ lead_in[1] $>;

  task leave_reset;
    for (i = 0; i < LEAD_IN; i = i + 1) begin
      #(TENTH) pins[0:3] = {2'b01, LEAD_TMS[i], LEAD_TDI[i]};
      #(4 * TENTH) pins[0] = 1;
      #(4 * TENTH) pins[0] = 0;
      #(TENTH);
    end
  endtask
<%- endif %>

  initial begin
    if ($value$plusargs("vcd=%s", vcd)) begin
      $dumpfile(vcd);
      $dumpvars(0, dut);
    end
    chain = $test$plusargs("chain");
    if ($value$plusargs("program=%s", program_path)) program_file = $fopen(program_path, "r");
    else if (chain) program_file = $fopen("../<$ programs[1].0 $>", "r");
    else program_file = $fopen("../<$ programs[0].0 $>", "r");
    cycles = chain ? <$ programs[1].1 $> : <$ programs[0].1 $>;
    if (!$value$plusargs("patterns=%d", patterns)) patterns = cycles;
    expect_file(program_file != 0);
`ifdef CUBEPRESS_PARALLEL
    open_golden;
`endif
    skip_comments;
    skip_past("\n");

    // Out of reset at first, so that every simulator sees the edge into it. Test mode is on from
    // the start, since it cuts the loops that could oscillate.
    {pins, released} = {{INPUTS{1'b0}}, {INPUTS{1'b1}}};
    pins[1] = 1;
<%- if let Some(column) = test_mode %>
    pins[<$ column $>] = 1;
<%- endif %>
<%- if through_jtag %>
`ifdef VERILATOR
    leave_reset;
`endif
<%- endif %>
    #(TENTH) for (cycle = 0; cycle < cycles && (captures <= patterns || later_shifts < MISR); cycle = cycle + 1) begin
      read_cycle;
`ifdef CUBEPRESS_PARALLEL
      stand_in_for_shifts;
`endif
      <% if let Some(fast) = at_speed -%>
      // Each clock launches its own capture_ns before all of them capture. No pin changes between.
      if (launches) begin
        {pins, released} = {levels, floats};
        #(4 * TENTH) compare_outputs;<% if !pads.is_empty() %> check_pads;<% endif %>
        #(TENTH);
<%- for (wait, column, rises) in fast.launch_edges %>
        <% if *wait > 0.0 %>#(<$ wait $>) <% endif %>pins[<$ column $>] = <% if rises %>pulses[<$ column $>]<% else %>0<% endif %>;
<%- endfor %>
      end else if (launched) begin
        #(<$ fast.before_capture $>) compare_outputs;
        pins = levels;
<%- for (wait, column, rises) in fast.capture_edges %>
        <% if *wait > 0.0 %>#(<$ wait $>) <% endif %>pins[<$ column $>] = <% if rises %>pulses[<$ column $>]<% else %>0<% endif %>;
<%- endfor %>
        #(<$ fast.after_capture $>)<% if !pads.is_empty() %> check_pads<% endif %>;
      end else <% endif %>if (!skips) begin
        {pins, released} = {levels, floats};
        #(4 * TENTH) compare_outputs;<% if !pads.is_empty() %> check_pads;<% endif %>
        #(TENTH) pins = levels | pulses;
        #(4 * TENTH) pins = levels;
        #(TENTH)<% if !pads.is_empty() %> check_pads<% endif %>;
      end
<%- if !through_jtag %>
      if (levels[SCAN_EN]) captured = 0;
      if (pulses[0] && levels[SCAN_EN] && captures > patterns) later_shifts = later_shifts + 1;
      if (pulses[0] && !levels[SCAN_EN]) begin
        captures = captures + loaded;
        captured = 1;
      end
      if (pulses[0]) loaded = levels[SCAN_EN];
<%- endif %>
    end
    if (cycle < cycles) $display("PASS %0d cycles, only the first %0d patterns", cycle, patterns);
    else begin
      skip_comments;
      expect_file(c == EOF);
`ifdef CUBEPRESS_PARALLEL
      expect_golden_end;
`endif
<%- if through_jtag %>
      $display("PASS %0d cycles through the TAP", cycles);
<%- else %>
      $display("PASS %0d cycles, %0d loads", cycles, captures);
<%- endif %>
    end
    $finish;
  end

endmodule
