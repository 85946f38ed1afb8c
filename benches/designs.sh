#!/usr/bin/env bash
# The mapped designs of $CUBEPRESS_DATA, or those in DESIGNS, each built with only [input]. A gain is
# over the report's baseline, plain scan on the same pins; "+pins" counts the design's own inputs
# too. "codec" and "logic", the other test logic, are shares of the design's area.
# Each coverage is that of the design, and after the slash that of all pins.
# CHECKS may name any of:
#   verilator icarus  the gate-level testbench
#   timing            OpenSTA reads the mapped result in each mode of its SDC
#   equal             Yosys proves it equal to the original at test_mode = 0; for gcd and aes
set -euo pipefail
cubepress=$1 here=$(realpath "$(dirname "$0")")
. "$here/measure.sh"
need_data
cells=$work/cells.lib

inner() { sed -n "/^  \"$1\": {/,\$p" "$work/out/report.json" | value "$2"; }
# The design's figure, and then that of all pins. Rounds down, so that 100.00 means all.
coverage() {
  sed -n "s/^ *\"$1_coverage\": \([0-9.]*\).*/\1/p" "$work/out/report.json" |
    awk '{ printf "%.2f\n", int($1 * 10000 + 1e-6) / 100 }' | paste -sd/
}
share() { awk "BEGIN { printf \"%.1f%%\", 100 * ($1) / $(inner insertion design_ge) }"; }

verilator() { make -s -C "$work/out/sim" verilator-gates; }
icarus() { make -s -C "$work/out/sim" icarus-gates; }

timing() {
  yosys -q -p "read_liberty -lib $cells; read_verilog $work/out/rtl/*.v; synth -flatten -top dut_codec
    dfflibmap -liberty $cells; abc -liberty $cells; opt_clean -purge
    write_verilog -noattr -noexpr -simple-lhs $work/codec.v
    read_verilog $work/out/netlist/dut.v" || return
  # To OpenSTA each fill cell that Liberty lacks drives the supplies, and thousands stall it.
  grep -vE '^ *\w+__(fill|tap|decap)' "$work/out/netlist/dut.v" >"$work/logic.v"
  for mode in shift capture pins; do
    echo "read_liberty $cells; read_verilog $work/codec.v; read_verilog $work/logic.v
      link_design $top; set scan_mode $mode; read_sdc $work/out/netlist/dut.sdc
      check_setup -no_clock; report_checks; puts finished" >"$work/run.tcl"
    sta -no_splash -exit "$work/run.tcl"
  done 2>&1 | tee "$work/sta"
  # OpenSTA exits with 0 whatever happens.
  [ "$(grep -c '^finished' "$work/sta")" = 3 ] && ! grep -E 'Error|sdc.*not found|unclocked' "$work/sta"
}

equal() {
  flat() { echo "read_liberty -ignore_miss_func $cells; read_verilog $1; hierarchy -top $top; proc; flatten; rename $top $2; design -stash $2"; }
  yosys -q -p "$(flat "$netlist" gold); $(flat "$work/out/netlist/dut.v $work/out/rtl/*.v" gate)
    design -copy-from gold gold; design -copy-from gate gate; script $here/../tests/designs/equivalence.ys"
}

row() { printf '%-13s %-7s %13s %13s %8s %8s %8s %6s %8s %8s %6s %6s %7s %5s %s\n' "$@"; }
row design scheme "test cov." "fault cov." patterns bits gain +pins cycles gain codec logic seconds MB "${CHECKS:+checks}"
status=0
for design in ${DESIGNS:-gcd_sky130hd gcd_ihp aes_sky130hd ibex_sky130hd housekeeping_sky130hd}; do
  case $design in *_ihp) library=sg13g2_typ ;; *) library=sky130hd_tt ;; esac
  gzip -dc "$data/liberty/$library.lib.gz" >"$cells"
  netlist=$(realpath "$data/verilog/$design".v*)
  measure < <(printf 'name = "dut"\n[input]\nnetlist = "%s"\nliberty = ["%s"]\n' "$netlist" "$cells")
  top=$(sed -n 's/^link_design {\(.*\)}/\1/p' "$work/out/sim/power.tcl") verdicts=
  for check in ${CHECKS:-}; do
    case $check-$design in equal-ibex* | equal-house*) continue ;; esac
    if "$check" >"$work/log" 2>&1; then
      verdicts+="$check:ok "
    else
      verdicts+="$check:FAILED " status=1
      tail "$work/log" >&2
    fi
  done
  scheme=$(sed -n 's/^  "scheme": "\(.*\)",/\1/p' "$work/out/report.json")
  patterns=$(figure patterns) pins=$(figure pin_bits) cycles=$(figure tester_periods)
  plain_bits=$(inner plain stimulus_bits) plain_pins=$((pins / patterns * $(inner plain patterns)))
  codec=$(inner area codec_ge)
  row "${design%_sky130hd}" "$scheme" "$(coverage test)" "$(coverage fault)" "$patterns" "$bits" "$(ratio "$plain_bits" "$bits")" \
    "$(ratio $((plain_bits + plain_pins)) $((bits + pins)))" \
    "$cycles" "$(ratio "$(inner plain tester_periods)" "$cycles")" \
    "$(share "$codec")" "$(share "$(inner insertion test_logic_ge)")" "$seconds" "$megabytes" "$verdicts"
done
exit $status
