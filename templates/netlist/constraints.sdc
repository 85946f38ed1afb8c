# Test-mode constraints of <$ name $>.v, written by cubepress.
# Read them with <$ name $>_mapped.v from --synth, or map the codec to your library first.
#
# Set scan_mode before reading this file. Close all three modes, beside your mission mode, in which
# test_mode is 0.
#   shift    The default: chains and codec.
#   capture  The design's own paths, from launch to capture.
#   pins     Paths from and to the tester, with scan_en and the resets free to change.
if {![info exists scan_mode]} { set scan_mode shift }
if {$scan_mode ne "shift" && $scan_mode ne "capture" && $scan_mode ne "pins"} {
  error "scan_mode must be shift, capture or pins"
}

# Patterns assert sets and resets, and capture what follows from them. Timing tools leave such paths
# out unless told otherwise: these are the switches of OpenSTA and of PrimeTime.
set ::sta_preset_clear_arcs_enabled 1
set ::timing_enable_preset_clear_arcs true

# A nanosecond, in the time unit of the first Liberty file.
set ns <$ nanosecond $>
set shift_period [expr {<$ shift_ns $> * $ns}]
# From the last shift pulse to the first capture pulse.
set after_shift [expr {<$ after_shift_ns $> * $ns}]

# As in the STIL, a pulse lasts a quarter of the shorter cycle.
<%- for (clock, port, ns) in clocks %>
set period $shift_period
set pulse [list 0 [expr {$shift_period / 4.0}]]
if {$scan_mode eq "capture"} {
  # The shorter of this clock's capture_ns and after_shift.
  set period [expr {<$ ns $> * $ns}]
  set pulse [list 0 [expr {<$ capture_pulses_ns[loop.index0] $> * $ns}]]
}
create_clock -name <$ clock $> -period $period -waveform $pulse [<$ lookup $> <$ port $>]
set scan_period(<$ clock $>) $period
<%- endfor %>

# The tester changes its pins half a cycle before the clocks rise, and compares just before they do.
create_clock -name tester -period $shift_period
foreach port [list \
<%- for port in inputs %>
  <$ port $> \
<%- endfor %>
] { set_input_delay [expr {$shift_period * 0.5}] -clock tester [<$ lookup $> $port] }
foreach port [list \
<%- for port in outputs %>
  <$ port $> \
<%- endfor %>
] { set_output_delay [expr {$shift_period * 0.1}] -clock tester [<$ lookup $> $port] }

# The codec's reset changes only in cycles with no pulse.
set_multicycle_path -setup 2 -from [<$ lookup $> <$ controls[2] $>]
set_multicycle_path -hold 1 -from [<$ lookup $> <$ controls[2] $>]

set_case_analysis 1 [<$ lookup $> <$ controls[0] $>]
<%- for (port, level) in held %>
set_case_analysis <$ level $> [<$ lookup $> <$ port $>]
<%- endfor %>
if {$scan_mode eq "shift"} {
  set_case_analysis 1 [<$ lookup $> <$ controls[1] $>]
<%- for (port, level) in rests %>
  set_case_analysis <$ level $> [<$ lookup $> <$ port $>]
<%- endfor %>
} elseif {$scan_mode eq "capture"} {
  set_case_analysis 0 [<$ lookup $> <$ controls[1] $>]
  # Pins change only in slow cycles.
  set_false_path -from [get_clocks tester]
  set_false_path -to [get_clocks tester]
<%- if !apart.is_empty() %>
  # No pattern pulses both clocks of a pair, but one captures what the other has shifted in.
<%- endif %>
<%- for (from, to) in apart %>
  set_max_delay $after_shift -from [get_clocks <$ from $>] -to [get_clocks <$ to $>]
  set_false_path -hold -from [get_clocks <$ from $>] -to [get_clocks <$ to $>]
<%- endfor %>
<%- for clock in other_speeds %>
  # All clocks capture at the same moment, so a path has the time of the clock that launches it.
  set_max_delay $scan_period(<$ clock $>) -from [get_clocks <$ clock $>] -to [get_clocks test_clock_0]
  set_max_delay $scan_period(test_clock_0) -from [get_clocks test_clock_0] -to [get_clocks <$ clock $>]
<%- endfor %>
<%- if !slow_paths.is_empty() %>
  # No pattern relies on a false or multicycle path at speed, but its end captures what was shifted in.
<%- endif %>
<%- for ends in slow_paths %>
  set_max_delay $after_shift -from [concat \
<%- for cell in ends[0] %>
    [get_cells <$ cell $>] \
<%- endfor %>
  ] -to [concat \
<%- for cell in ends[1] %>
    [get_cells <$ cell $>] \
<%- endfor %>
  ]
<%- endfor %>
} else {
  # The other modes time what flip-flops launch. A latch opens on the falling edge, and the rest of
  # a path from a pin through it starts there.
  set_false_path -rise_from [get_clocks test_clock_*] -to [get_clocks test_clock_*]
  # After each edge of scan_en come cycles with no pulse and no compare.
  set_multicycle_path -setup <$ timing.settle + 1 $> -from [<$ lookup $> <$ controls[1] $>]
  set_multicycle_path -hold <$ timing.settle $> -from [<$ lookup $> <$ controls[1] $>]
<%- if !enables.is_empty() %>
  # The chip must let go of its pads in those cycles. The delay includes that of the input.
  foreach port [list \
<%- for port in enables %>
    <$ port $> \
<%- endfor %>
  ] { set_max_delay [expr {$shift_period * <$ timing.settle $>.5}] -from [<$ lookup $> <$ controls[1] $>] -to [<$ lookup $> $port] }
<%- endif %>
}
