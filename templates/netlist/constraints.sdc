# Test-mode constraints of <$ name $>.v, written by cubepress. Map the codec to your library first.
#
# They hold two modes. Shift is the default; for the other, `set scan_mode capture` before reading
# this file. Close both, beside your mission mode, in which test_mode is 0.
if {![info exists scan_mode]} { set scan_mode shift }

set shift_period <$ timing.shift_ns $>
if {$scan_mode eq "shift"} { set period $shift_period } else { set period <$ timing.capture_ns $> }
<% for (clock, port) in clocks %>
create_clock -name <$ clock $> -period $period [get_ports <$ port $>]
<%- endfor %>

set_case_analysis 1 [get_ports test_mode]
if {$scan_mode eq "shift"} {
  set_case_analysis 1 [get_ports scan_en]
<%- for (port, level) in rests %>
  set_case_analysis <$ level $> [get_ports <$ port $>]
<%- endfor %>
} else {
  set_case_analysis 0 [get_ports scan_en]
<%- if !apart.is_empty() %>
  # No pattern pulses both clocks of a pair.
<%- endif %>
<%- for (from, to) in apart %>
  set_false_path -from [get_clocks <$ from $>] -to [get_clocks <$ to $>]
<%- endfor %>
}

# The tester changes its pins half a cycle before the clocks rise, and compares just before they do.
create_clock -name tester -period $shift_period
foreach port [list \
<%- for port in inputs %>
  <$ port $> \
<%- endfor %>
] { set_input_delay [expr {$shift_period * 0.5}] -clock tester [get_ports $port] }
foreach port [list \
<%- for port in outputs %>
  <$ port $> \
<%- endfor %>
] { set_output_delay [expr {$shift_period * 0.1}] -clock tester [get_ports $port] }

# Pins change only in slow cycles, so they are not timed against a fast capture clock.
if {$period != $shift_period} {
  set_false_path -from [get_clocks tester]
  set_false_path -to [get_clocks tester]
}
