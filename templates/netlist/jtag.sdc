# Test-mode constraints of <$ name $>.v, written by cubepress.
# Read them with <$ name $>_mapped.v from --synth, or map the codec and the TAP to your library first.
#
# The whole test runs on tck, so one mode covers shift, capture and the pins. Close it beside your
# mission mode, in which trst_n is 0. It defines none of the design's own clocks.

# Patterns assert sets and resets, and capture what follows from them. Timing tools leave such paths
# out unless told otherwise: these are the switches of OpenSTA and of PrimeTime.
set ::sta_preset_clear_arcs_enabled 1
set ::timing_enable_preset_clear_arcs true

# A nanosecond, in the time unit of the first Liberty file.
set ns <$ nanosecond $>
set period [expr {<$ period $> * $ns}]

# As in the STIL, a pulse lasts a quarter of a cycle. The scan cells' clocks are gated copies of it.
create_clock -name tck -period $period -waveform [list 0 [expr {$period / 4.0}]] [get_ports tck]

# The tester changes its pins half a cycle before tck rises, and compares shortly before it does.
foreach port {tms tdi} { set_input_delay [expr {$period * 0.5}] -clock tck [get_ports $port] }
set_output_delay [expr {$period * 0.125}] -clock tck [get_ports tdo]

# The reset changes only in cycles with no pulse.
set_false_path -from [get_ports trst_n]
