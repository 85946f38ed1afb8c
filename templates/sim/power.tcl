# The mean power of the test program in watts, from the activity of a gate-level simulation.
# Written by cubepress. After `cubepress sim --activity`, run it in this folder: sta -exit power.tcl
#
# The codec is RTL, so OpenSTA takes it for a black box: the figure is that of the design, its scan
# cells and its test logic. There are no wire loads unless you add read_spef.
<% for file in liberty %>
read_liberty <$ file $>
<%- endfor %>
read_verilog ../netlist/<$ name $>.v
link_design <$ top $>
read_sdc ../netlist/<$ name $>.sdc
set vcd [lindex [lsort [glob gates_activity_*.vcd]] 0]

# For an OpenSTA that cannot read a VCD: gives each pin its toggles a cycle, and its share of 1s.
proc annotate {file period} {
  set channel [open $file]
  set path {}
  set now 0
  while {[gets $channel line] >= 0} {
    switch -- [string index $line 0] {
      0 - 1 - x - z {
        set code [string range $line 1 end]
        set level [string index $line 0]
        if {[info exists since($code)]} {
          incr high($code) [expr {$now - $since($code)}]
          unset since($code)
        }
        if {$level eq "1"} { set since($code) $now }
        incr toggles($code)
      }
      "#" { set now [string range $line 1 end] }
      default {
        set words [regexp -all -inline {\S+} $line]
        switch -- [lindex $words 0] {
          {$scope} { lappend path [string trimleft [lindex $words 2] \\] }
          {$upscope} { set path [lrange $path 0 end-1] }
          {$var} {
            set inner [lrange $path [expr {[lsearch -exact $path dut] + 1}] end]
            set codes([join [linsert $inner end [lindex $words 4]] /]) [lindex $words 3]
          }
        }
      }
    }
  }
  close $channel
  foreach code [array names since] { incr high($code) [expr {$now - $since($code)}] }
  set cycles [expr {$now / ($period * 1000.0)}]
  set annotated 0
  foreach pin [get_pins -hierarchical *] {
    set name [string map {\\ {}} [get_full_name $pin]]
    if {[info exists codes($name)]} {
      set code $codes($name)
      # What `set_power_activity -pins` calls; that option fails in OpenSTA 2.0.17.
      sta::set_power_pin_activity $pin [expr {[incr toggles($code) 0] / $cycles}] \
        [expr {[incr high($code) 0] / double($now)}]
      incr annotated
    }
  }
  puts "Annotated $annotated pins over [expr {round($cycles)}] cycles."
}

if {[info commands read_vcd] ne ""} {
  read_vcd -scope <$ name $>_gates_tb/dut $vcd
} else {
  annotate $vcd <$ period $>
}
report_power
