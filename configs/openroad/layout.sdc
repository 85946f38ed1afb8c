# One mode for layout, in which the scan paths are timed beside the design's own.
create_clock -name clk -period 10 [get_ports clk]
set_input_delay 2 -clock clk [get_ports {rst_n push pop data_in*}]
set_output_delay 2 -clock clk [all_outputs]

# The ports that cubepress adds.
set_input_delay 2 -clock clk [get_ports {scan_en scan_rst_n scan_bypass scan_in*}]

# This pin never changes while a clock runs. A case analysis on it would hide the scan paths, and
# their hold violations would not be repaired.
set_false_path -from [get_ports test_mode]
