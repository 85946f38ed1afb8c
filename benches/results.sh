#!/usr/bin/env bash
# Prints our rows of docs/results.md, or with a second argument those of one of its tables: volume,
# linear or lpils. Each program is replayed through its RTL and graded by the checkers that come
# with the data, and the run fails if they find another coverage than the report's.
set -euo pipefail
cubepress=$1
. "$(dirname "$0")/measure.sh"
need_data
need_grader

reported() { value "$1" <"$work/out/report.json"; }

# Builds and checks a circuit under some lines of config. Sets $shift and $capture too.
checked() {
  local circuit=$data/bench/$1.bench model=()
  measure < <(printf '%s\n' "input.netlist = '$circuit'" "scan.wrap = 'inputs'" "solve.objective = 'volume'" "${@:2}")
  if [[ "$*" == *transition* ]]; then model=(--transition); fi
  python3 "$data/../check/replay.py" "$work/out" --loads "$work/loads" >"$work/replay"
  local found
  found=$("$grader" "$circuit" "$work/loads" "${model[@]}" | value detected)
  local missed=$(($(reported aborted) + $(reported undetected)))
  if [ "$found" != "$(reported detected)" ] || ((missed > 0)); then
    echo "$*: the grader finds $found faults; the report says $(reported detected), and misses $missed" >&2
    exit 1
  fi
  shift=$(awk -v a="$(reported shift_in)" -v b="$(reported shift_out)" 'BEGIN { printf "%.0f", a + b }')
  capture=$(reported capture_mean)
}

volume_row() {
  local line="| $1 |" costs="|   CPU seconds, MB, GE |"
  for name in s5378 s9234 s13207 s15850 s35932 s38417 s38584; do
    checked "$name" "${@:2}"
    line+=" $bits |" costs+=" $seconds, $megabytes, $(reported codec_ge) |"
  done
  printf '%s\n' "$line" "$costs"
}

volume() {
  volume_row mdc "codec.scheme = 'mdc'" "solve.max_chains = 64"
  volume_row xor "codec.scheme = 'xor'" "codec.channels = 19" "solve.max_chains = 512"
  volume_row linear "codec.scheme = 'linear'" "solve.max_chains = 256"
}

linear() {
  local setup=("scan.chains = 20" "atpg.faults = 'transition'"
    "codec = { scheme = 'linear', channels = 2, rate = 'fixed' }")
  shares() {
    echo " $(ratio "$shift" "${random[0]}"), $(ratio "$capture" "${random[1]}"), $(ratio "$bits" "${random[2]}") |"
  }
  echo "| | random: shift, capture, bits | aware | capture | aware, limited | over the limit |"
  for name in s13207 s35932 s38417 s38584; do
    checked "$name" "${setup[@]}" "power.fill = 'random'"
    random=("$shift" "$capture" "$bits")
    local line="| $name | $shift, $capture, $bits |"
    checked "$name" "${setup[@]}" "power.fill = 'aware'"
    line+=$(shares)
    checked "$name" "${setup[@]}" "power.fill = 'capture'"
    line+=$(shares)
    local limit
    limit=$(awk -v a="$(reported capture_peak)" -v b="$(reported cells)" 'BEGIN { print 1.1 * a / b }')
    checked "$name" "${setup[@]}" "power.fill = 'aware'" "power.capture_limit = $limit"
    echo "$line$(shares) $(tr -d ' \n' <"$work/out/report.json" | sed 's/.*"over_capture_limit":\[\([^]]*\).*/[\1]/') |"
  done
}

lpils() {
  echo "| | stimulus bits | toggles | plain Illinois | share |"
  for name in s13207 s38417 s38584; do
    checked "$name" "codec = { scheme = 'lpils', low_power = false }" "power.fill = 'random'"
    local plain=$shift
    checked "$name" "codec.scheme = 'lpils'" "power.fill = 'random'"
    echo "| $name | $bits | $shift | $plain | $(ratio "$shift" "$plain") |"
  done
}

for table in ${2:-volume linear lpils}; do
  "$table"
  echo
done
