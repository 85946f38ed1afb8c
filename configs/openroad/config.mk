# An ordinary design config of the flow scripts. It says nothing of scan.
export PLATFORM    = ihp-sg13g2
export DESIGN_NAME = outbox

export VERILOG_FILES = $(DESIGN_DIR)/../tutorial/outbox.v
export SDC_FILE      = $(DESIGN_DIR)/layout.sdc

export CORE_UTILIZATION = 40
