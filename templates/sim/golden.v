  // The golden vectors. `read_golden` takes the next pattern from one of the two files, and
  // `golden` then gives each of its cells as "0", "1" or "X".
  localparam LOADS = 0, RESPONSES = 1;

  integer loads, responses, octet;

  task expect_golden(input integer file, input whole);
    if (!whole) begin
      fail<$ fail_arguments $>;
      if (file == LOADS) $write("loads");
      else $write("responses");
      $display(".<$ golden.extension() $> is missing, damaged or cut short; build again");
      stop;
    end
  endtask

  task read_octet(input integer file);
    if (file == LOADS) octet = $fgetc(loads);
    else octet = $fgetc(responses);
  endtask
<% if golden.is_packed() %>
  // After a line of text, each pattern has a flag, the changes to its X plane if that flag is 1,
  // its values, and the CRC-32 of the file so far. Cell i is bit i % 8 of byte i / 8 of a plane.
  localparam BYTES = (CELLS + 7) / 8;

  reg [7:0]  values    [0:2*BYTES-1];
  reg [7:0]  unknowns  [0:2*BYTES-1];
  reg [31:0] crc       [0:1];
  reg [31:0] crc_steps [0:255];

  function [7:0] golden(input integer file, input integer index);
    if (unknowns[file*BYTES+index/8][index%8]) golden = "X";
    else golden = values[file*BYTES+index/8][index%8] ? "1" : "0";
  endfunction

  task read_summed(input integer file);
    begin
      read_octet(file);
      expect_golden(file, octet != EOF);
      crc[file] = crc_steps[crc[file][7:0]^octet[7:0]] ^ (crc[file] >> 8);
    end
  endtask

  task read_headers;
    integer at, file;
    reg [31:0] step;
    begin
      for (at = 0; at < 256; at = at + 1) begin
        step = at;
        repeat (8) step = (step >> 1) ^ (step[0] ? 32'hedb88320 : 32'h0);
        crc_steps[at] = step;
      end
      for (at = 0; at < 2 * BYTES; at = at + 1) unknowns[at] = 0;
      for (file = LOADS; file <= RESPONSES; file = file + 1) begin
        crc[file] = 32'hffffffff;
        octet = 0;
        while (octet != "\n") read_summed(file);
      end
    end
  endtask

  task read_golden(input integer file);
    integer at;
    reg [7:0]  changed;
    reg [31:0] stored;
    begin
      read_summed(file);
      if (octet != 0)
        for (at = 0; at < BYTES; at = at + 1) begin
          if (at % 8 == 0) begin
            read_summed(file);
            changed = octet[7:0];
          end
          if (changed[at%8]) begin
            read_summed(file);
            unknowns[file*BYTES+at] = octet[7:0];
          end
        end
      for (at = 0; at < BYTES; at = at + 1) begin
        read_summed(file);
        values[file*BYTES+at] = octet[7:0];
      end
      for (at = 0; at < 4; at = at + 1) begin
        read_octet(file);
        stored = {octet[7:0], stored[31:8]};
      end
      expect_golden(file, octet != EOF && stored == ~crc[file]);
    end
  endtask
<% else %>
  reg [7:0] symbols [0:2*CELLS-1];

  function [7:0] golden(input integer file, input integer index);
    golden = symbols[file*CELLS+index];
  endfunction

  task read_golden(input integer file);
    integer at;
    begin
      for (at = 0; at < CELLS; at = at + 1) begin
        read_octet(file);
        if (octet != "0" && octet != "1") expect_golden(file, octet == "X" && file == RESPONSES);
        symbols[file*CELLS+at] = octet[7:0];
      end
      read_octet(file);
      expect_golden(file, octet == "\n");
    end
  endtask
<% endif %>
  task open_golden;
    begin
      loads     = $fopen("loads.<$ golden.extension() $>", "rb");
      responses = $fopen("responses.<$ golden.extension() $>", "rb");
      expect_golden(LOADS, loads != 0);
      expect_golden(RESPONSES, responses != 0);
<%- if golden.is_packed() %>
      read_headers;
<%- endif %>
    end
  endtask

  task expect_golden_end;
    integer file;
    for (file = LOADS; file <= RESPONSES; file = file + 1) begin
      read_octet(file);
      expect_golden(file, chain || octet == EOF);
    end
  endtask
