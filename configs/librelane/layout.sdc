# One mode for layout, in which the scan paths are timed beside the design's own.
source $::env(SCRIPTS_DIR)/base.sdc

# This pin never changes while a clock runs. A case analysis on it would hide the scan paths, and
# their hold violations would not be repaired.
set_false_path -from [get_ports test_mode]
