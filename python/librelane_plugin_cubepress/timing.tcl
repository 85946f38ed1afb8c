# Times one test mode at one corner for Cubepress.STA, which reads the lines "slack of".
foreach file $::env(LIBERTY) { read_liberty $file }
read_verilog $::env(NETLIST)
link_design $::env(TOP)

# The SDC is in the library's units, and what follows is in LibreLane's.
set scan_mode $::env(SCAN_MODE)
read_sdc $::env(SDC)
set_cmd_units -time ns -capacitance pF

# The margins are those of LibreLane's own constraints.
set_clock_uncertainty $::env(UNCERTAINTY_NS) [all_clocks]
set_timing_derate -early [expr {1 - $::env(DERATE)}]
set_timing_derate -late [expr {1 + $::env(DERATE)}]
set_load $::env(LOAD_PF) [all_outputs]
foreach clock [all_clocks] {
  if {[llength [get_property $clock sources]]} { set_propagated_clock $clock }
}
read_spef $::env(SPEF)

foreach {check delay} {setup max hold min} {
  report_checks -path_delay $delay -format full_clock_expanded -digits 4
  foreach path [find_timing_paths -path_delay $delay] {
    puts "slack of $check: [get_property $path slack]"
  }
}
