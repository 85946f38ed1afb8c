# For test_openroad.py: the targets and variables of OpenROAD's flow scripts that configs/openroad
# uses, with Yosys for synthesis and a copy for layout.
include $(DESIGN_CONFIG)

DESIGN_DIR     = $(dir $(DESIGN_CONFIG)).
FLOW_VARIANT  ?= base
RESULTS_DIR    = $(WORK_HOME)/results/$(PLATFORM)/$(DESIGN_NAME)/$(FLOW_VARIANT)
LIB_FILES      = $(CURDIR)/cells.lib
DONT_USE_CELLS = CK* SDFFR

print-%:
	@echo '$*: $($*)'

$(RESULTS_DIR)/1_2_yosys.v: $(VERILOG_FILES)
	mkdir -p $(@D)
	yosys -q -p 'read_verilog $<; synth -flatten -top $(DESIGN_NAME)' \
	  -p 'dfflibmap -liberty $(LIB_FILES); abc -liberty $(LIB_FILES)' \
	  -p 'opt_clean -purge; write_verilog -noattr -noexpr $@'

finish: $(RESULTS_DIR)/6_final.v

$(RESULTS_DIR)/6_final.v: $(SYNTH_NETLIST_FILES)
	mkdir -p $(@D)
	cp $< $@
	cp wires.spef $(@D)/6_final.spef
