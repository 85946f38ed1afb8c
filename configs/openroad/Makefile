# Takes the design of config.mk through OpenROAD's flow scripts, with scan from cubepress:
#   make ORFS=path/to/OpenROAD-flow-scripts

ifndef ORFS
$(error Set ORFS to your checkout of OpenROAD-flow-scripts)
endif

WORK ?= work
work := $(abspath $(WORK))

flow = $(MAKE) --no-print-directory -C $(ORFS)/flow \
       DESIGN_CONFIG=$(CURDIR)/config.mk WORK_HOME=$(work)
flow_variable = $(shell $(flow) -s print-$(1) | sed -n 's/^$(1): //p')

top      := $(call flow_variable,DESIGN_NAME)
ifeq ($(top),)
$(error $(ORFS)/flow/Makefile could not read config.mk)
endif
results  := $(dir $(call flow_variable,RESULTS_DIR))
liberty  := $(call flow_variable,LIB_FILES)
dont_use := $(call flow_variable,DONT_USE_CELLS)

# The libraries of the corner to time, and the cells' simulation models.
CORNER_LIBS ?= $(liberty)
MODELS      ?= $(wildcard $(call flow_variable,PLATFORM_DIR)/verilog/*stdcell.v)
SIM_FLAGS   ?= --parallel
STA         ?= $(firstword $(wildcard $(call flow_variable,OPENSTA_EXE)) sta)

synthesised := $(results)no_scan/1_2_yosys.v
mapped      := $(work)/inserted/netlist/$(top)_mapped.v
routed      := $(results)scan/6_final.v
scan_flow    = $(flow) FLOW_VARIANT=scan SYNTH_NETLIST_FILES=$(mapped)
simulate     = cubepress sim $(1) --simulator icarus $(SIM_FLAGS) $(addprefix --models ,$(MODELS))

.PHONY: all insert layout patterns timing FORCE
.NOTPARALLEL:
.DELETE_ON_ERROR:

all: patterns timing
insert: $(mapped)
layout: $(routed)

# Any target of the flow, for the design with scan, such as flow-gui_final.
flow-%: $(mapped)
	+$(scan_flow) $*

# The flow knows whether its own files are out of date.
$(synthesised): FORCE
	+$(flow) FLOW_VARIANT=no_scan $@

$(routed): $(mapped) FORCE
	+$(scan_flow) finish

toml_list = [$(foreach item,$(1),"$(item)",)]

# The file keeps its date unless its text changes.
$(work)/cubepress.toml: cubepress.toml FORCE
	@mkdir -p $(@D)
	@cp $< $@.new
	@printf '%s\n' '' 'dont_use = $(call toml_list,$(dont_use))' '' '[input]' 'top = "$(top)"' \
	  'netlist = "$(synthesised)"' 'liberty = $(call toml_list,$(liberty))' >> $@.new
	@if cmp -s $@.new $@; then rm $@.new; else mv $@.new $@; fi

# A build that cannot map every cell says why, and writes no such file.
$(mapped): $(work)/cubepress.toml $(synthesised) $(liberty)
	cubepress build $< --synth $(BUILD_FLAGS) -o $(work)/inserted
	test -f $@
	$(call simulate,$(work)/inserted)

$(work)/final/report.json: $(routed)
	cubepress build $(work)/inserted/solved.toml --netlist $< $(BUILD_FLAGS) -o $(@D)

# After layout, `check` fails if a lock-up latch is missing.
patterns: $(work)/final/report.json
	cubepress check $(work)/inserted/solved.toml --netlist $(routed)
	$(call simulate,$(<D))

# Some releases of OpenSTA go on after an error, and exit with status 0.
timing: $(routed) $(work)/final/report.json
	LIBERTY="$(CORNER_LIBS)" NETLIST=$< TOP=$(top) SDC=$(work)/final/netlist/$(top).sdc \
	  SPEF=$(<:.v=.spef) $(STA) -no_splash -exit timing.tcl > $(work)/timing.log 2>&1 || true
	@grep -E '^(Error|PASS|FAIL)' $(work)/timing.log
	@! grep -qE '^(Error|FAIL)' $(work)/timing.log && grep -q '^PASS pins hold' $(work)/timing.log
