#!/usr/bin/env bash
# The mapped designs of $CUBEPRESS_DATA, each built with only [input]. The peer is a plain build on
# the same pins. "codec" is its share of the design's area, "+logic" that with the lock-up latches
# and all other test logic. CHECKS may name any of:
#   verilator icarus  the gate-level testbench
#   timing            OpenSTA reads the mapped result in each mode of its SDC
#   equal             Yosys proves it equal to the original at test_mode = 0; for gcd and aes
set -euo pipefail
cubepress=$1 data=${CUBEPRESS_DATA:-../shared/data} here=$(realpath "$(dirname "$0")")
if [ ! -d "$data/verilog" ]; then
  echo "skipped: no $data/verilog; set CUBEPRESS_DATA to the benchmark data"
  exit
fi
. "$here/measure.sh"
cells=$work/cells.lib

inner() { sed -n "/^  \"$1\": {/,/}/s/^    \"$2\": \([0-9.]*\).*/\1/p" "$work/out/report.json"; }
# Rounds down, so that 100.00 means all.
coverage() {
  local testable=$(($(inner coverage faults) - $(inner coverage untestable)))
  ratio $(($(inner coverage detected) * 10000 / testable)) 100
}
share() { awk "BEGIN { printf \"%.1f%%\", 100 * ($1) / $(inner insertion design_ge) }"; }

verilator() { make -s -C "$work/out/sim" verilator-gates; }
icarus() { make -s -C "$work/out/sim" icarus-gates; }

timing() {
  yosys -q -p "read_liberty -lib $cells; read_verilog $work/out/rtl/*.v; synth -flatten -top dut_codec
    dfflibmap -liberty $cells; abc -liberty $cells; opt_clean -purge; splitnets
    write_verilog -noattr -noexpr $work/codec.v
    read_verilog $work/out/netlist/dut.v" || return
  for mode in shift capture pins; do
    echo "read_liberty $cells; read_verilog $work/codec.v; read_verilog $work/out/netlist/dut.v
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

row() { printf '%-13s %-7s %8s %8s %8s %8s %8s %8s %6s %6s %7s %5s %s\n' "$@"; }
row design scheme coverage plain bits "plain/" cycles "plain/" codec +logic seconds MB "${CHECKS:+checks}"
status=0
for design in ${DESIGNS:-gcd_sky130hd gcd_ihp aes_sky130hd ibex_sky130hd housekeeping_sky130hd}; do
  case $design in *_ihp) library=sg13g2_typ ;; *) library=sky130hd_tt ;; esac
  gzip -dc "$data/liberty/$library.lib.gz" >"$cells"
  netlist=$(realpath "$data/verilog/$design".v*)
  input=$(printf 'name = "dut"\n[input]\nnetlist = "%s"\nliberty = ["%s"]' "$netlist" "$cells")
  measure <<<"$input"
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
  scheme=$(sed -n 's/^  "scheme": "\(.*\)",/\1/p' "$work/out/report.json") covered=$(coverage)
  codec=$(inner area codec_ge) our_bits=$bits cycles=$(figure tester_cycles)
  rest=("$(share "$codec")" "$(share "$codec + $(inner insertion test_logic_ge)")" "$seconds" "$megabytes")
  channels=$(figure channels) outputs=$(figure outputs)
  measure <<CONFIG
$input
[codec]
scheme = "plain"
channels = $((channels > outputs ? channels : outputs))
CONFIG
  row "${design%_sky130hd}" "$scheme" "$covered" "$(coverage)" "$our_bits" "$(ratio "$bits" "$our_bits")" \
    "$cycles" "$(ratio "$(figure tester_cycles)" "$cycles")" "${rest[@]}" "$verdicts"
done
exit $status
