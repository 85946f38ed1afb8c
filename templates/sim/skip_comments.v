  task skip_past(input [7:0] character);
    begin
      c = $fgetc(program_file);
      while (c != character && c != EOF) c = $fgetc(program_file);
    end
  endtask

  // Leaves the first character of the next line that is no comment in `c`.
  task skip_comments;
    begin
      c = $fgetc(program_file);
      while (c == "#") begin
        skip_past("\n");
        c = $fgetc(program_file);
      end
    end
  endtask
