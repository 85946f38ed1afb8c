# Constraints of <$ wrapper.name $>_wrapper in shift, written by cubepress.
# The delays are budgets: put those of your pads and wires in their place.

# A nanosecond, in the time unit of the first Liberty file. Without one, times are in ns.
set ns <$ wrapper.nanosecond $>
set period [expr {<$ wrapper.period $> * $ns}]

# As in the STIL, a pulse lasts a quarter of the cycle.
create_clock -name clk -period $period -waveform [list 0 [expr {$period / 4.0}]] [get_ports clk]

# The tester drives while clk is low, and compares before it rises.
set_input_delay  -clock clk [expr {$period * 0.6}] [get_ports {scan_in* scan_en scan_bypass<% if let Some(pin) = wrapper.mode_pin %> <$ pin.name $><% endif %>}]
set_output_delay -clock clk [expr {$period * 0.1}] [get_ports {scan_out*}]

# The segments: a late clock, then a flip-flop's delay or setup time.
set_input_delay  -clock clk [expr {$period * 0.1}] [get_ports {seg_out*}]
set_output_delay -clock clk -max [expr {$period * 0.1}] [get_ports {seg_in*}]
<%- if wrapper.locks_up %>
# A segment's clock may be this late, so seg_in must hold for as long.
set_output_delay -clock clk -min [expr {$period * -0.1}] [get_ports {seg_in*}]
<%- else %>
set_output_delay -clock clk -min 0 [get_ports {seg_in*}]
<%- endif %>

# Reset is released in a cycle with no pulse.
set_false_path -from [get_ports scan_rst_n]
