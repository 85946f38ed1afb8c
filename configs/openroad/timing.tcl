# Times a routed netlist in the three test modes, and prints PASS or FAIL for setup and for hold.
# It reads LIBERTY, NETLIST, TOP, SDC and, unless wires are to be left out, SPEF.
foreach file $::env(LIBERTY) { read_liberty $file }

foreach scan_mode {shift capture pins} {
  read_verilog $::env(NETLIST)
  link_design $::env(TOP)
  read_sdc $::env(SDC)
  foreach clock [all_clocks] {
    if {[llength [get_property $clock sources]]} { set_propagated_clock $clock }
  }
  if {[info exists ::env(SPEF)]} { read_spef $::env(SPEF) }

  foreach {check delay} {setup max hold min} {
    report_checks -path_delay $delay -format full_clock_expanded -digits 3
    set slacks [lmap path [find_timing_paths -path_delay $delay] { get_property $path slack }]
    if {[llength $slacks] == 0} {
      puts "FAIL $scan_mode $check: no path is timed"
    } else {
      set worst [tcl::mathfunc::min {*}$slacks]
      set result [expr {$worst < 0 ? "FAIL" : "PASS"}]
      puts "$result $scan_mode $check: the worst slack is [format %.3f $worst]"
    }
  }
}
