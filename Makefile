# Each target first installs the programs that it lacks.

export PATH := $(PATH):$(HOME)/.cargo/bin:$(CURDIR)/.tools/bin

NEED       := sim/tools.sh
SIMULATORS := iverilog verilator
CUBEPRESS  := $(or $(CARGO_TARGET_DIR),target)/release/cubepress
VENV       := target/venv
CONFIGS    := $(sort $(wildcard configs/*.toml))

.PHONY: demo test test-flows test-install qflow wheel sim area bench results bench-cubes bench-scale bench-area bench-budgets bench-designs bench-diagnosis lint cubepress

# From example cubes to a decoder that both simulators pass.
demo: cubepress
	@$(NEED) $(SIMULATORS)
	$(CUBEPRESS) build configs/mdc.toml -o build/demo
	$(CUBEPRESS) sim build/demo

# These have Verilator compile its own runtime dozens of times, which ccache makes once.
test sim: export OBJCACHE := ccache

test:
	@$(NEED) cargo c++ ccache $(SIMULATORS) yosys sta chromium python3 micropython
	cargo test --locked

# LibreLane reads a PDK with Python's Tcl.
FLOW_TOOLS := cargo c++ iverilog verilator yosys sta python3 python3-venv python3-tk

# A JTAG test played by a real OpenOCD, builds whose workers are started by a real Slurm, and the
# wheel's steps in a real LibreLane.
test-flows:
	@$(NEED) $(FLOW_TOOLS) openocd slurmctld slurmd srun
	cargo test --locked --test behaviour -- --ignored openocd::
	sim/slurm.sh cargo test --locked --test behaviour -- --ignored slurm
	MATURIN_PEP517_ARGS="--profile dev" sim/install.sh wheel

# The tests of the wheel on two release builds: from a wheel, and from this checkout's git URL.
test-install:
	@$(NEED) $(FLOW_TOOLS) git
	sim/install.sh wheel
	sim/install.sh git

# The tutorial's design through qflow's place and route, and patterns from the routed netlist.
qflow: cubepress
	@$(NEED) iverilog yosys sta qflow qflow-tech-osu018
	sim/qflow.sh $(CUBEPRESS) build/qflow

# A wheel for other Linux machines, whose C library must be no older than this one's.
wheel: $(VENV)/ready
	@$(NEED) cargo c++
	$(VENV)/bin/maturin build --release --out build/wheels

# The regression: every config, both simulators, one table.
sim: cubepress
	@$(NEED) ccache $(SIMULATORS)
	@sim/regress.sh $(CUBEPRESS) build/sim $(CONFIGS)

# Estimated area beside Yosys's, on LIBERTY=FILE or on generic cells.
area: cubepress
	@$(NEED) yosys
	@sim/area.sh $(CUBEPRESS) build/area $(CONFIGS)

# Test generation, fault simulation and whole builds, beside the grader of the public circuits.
bench: cubepress
	@$(NEED) time iverilog
	@benches/atpg.sh $(CUBEPRESS)
	@benches/builds.sh $(CUBEPRESS)

# Our figures in docs/results.md, each replayed and graded.
results: cubepress
	@$(NEED) time iverilog python3
	@benches/results.sh $(CUBEPRESS)

# Every scheme on the public cube sets; on random cubes of growing size; against Yosys; and the
# chosen codec against codecs named by hand.
bench-cubes bench-scale bench-area bench-budgets: bench-%: cubepress
	@$(NEED) time $(if $(filter area,$*),yosys)
	@benches/$*.sh $(CUBEPRESS)

# The mapped public designs against plain scan; CHECKS adds proofs by other tools.
bench-designs: cubepress
	@$(NEED) time $(if $(CHECKS),$(SIMULATORS) yosys sta)
	@benches/designs.sh $(CUBEPRESS)

# How well diagnosis finds faults that are injected into the public designs.
bench-diagnosis: cubepress
	@$(NEED) time python3 yosys cc
	@benches/diagnosis.sh $(CUBEPRESS)

lint: $(VENV)/ready
	@$(NEED) cargo ruff
	ruff check
	ruff format --check
	$(VENV)/bin/mypy
	cargo fmt --check
	cargo clippy --locked --all-targets -- -D warnings

cubepress:
	@$(NEED) cargo c++
	cargo build --locked --release

# mypy needs LibreLane's own types.
$(VENV)/ready: tests/flows/requirements.txt
	@$(NEED) python3 python3-venv
	python3 -m venv --clear $(VENV)
	$(VENV)/bin/pip install -q --disable-pip-version-check -r $< 'maturin>=1.9.3,<2'
	@touch $@
