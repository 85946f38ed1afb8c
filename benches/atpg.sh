#!/usr/bin/env bash
# Speed and memory of `atpg` and `faultsim` on $CUBEPRESS_DATA/bench. The peer is the grader that
# comes with the data, in the same run. The seconds are wall time: run nothing else meanwhile.
set -euo pipefail
cubepress=$1
. "$(dirname "$0")/measure.sh"
need_data
need_grader

# Runs a command. Sets $json, $seconds and $megabytes.
timed() {
  local start=$EPOCHREALTIME
  json=$(env time -f %M -o "$work/time" "$@")
  seconds=$(awk -v a="$start" -v b="$EPOCHREALTIME" 'BEGIN { printf "%.3f", b - a }')
  megabytes=$(($(<"$work/time") / 1024))
}

row() { printf '%-8s %9s %9s %8s %8s %5s %9s %9s\n' "$@"; }

echo "atpg, beside the grader on 100,000 random patterns"
row circuit patterns detected aborted seconds MB grader "of grader"
for name in s5378 s9234 s13207 s15850 s35932 s38417 s38584 b14_opt b15_opt b17_opt b22_opt; do
  circuit=$data/bench/$name.bench
  timed "$grader" "$circuit" --random 100000
  peer=$seconds
  timed "$cubepress" atpg "$circuit" -o "$work/cubes" --json --quiet
  detected=$(value detected <<<"$json")
  grep -v '^#' "$work/cubes" >"$work/patterns"
  if [ "$("$grader" "$circuit" "$work/patterns" | value detected)" != "$detected" ]; then
    echo "$name: the grader does not find the $detected faults that atpg claims" >&2
    exit 1
  fi
  row "$name" "$(value patterns <<<"$json")" "$detected" "$(value aborted <<<"$json")" \
    "$seconds" "$megabytes" "$peer" "$(ratio "$seconds" "$peer")"
done

echo
echo "faultsim and the grader, each on 300,000 random patterns"
row circuit "" detected "" seconds MB grader "as fast"
for name in s15850 s35932 s38417 s38584; do
  timed "$grader" "$data/bench/$name.bench" --random 300000
  peer=$seconds
  timed "$cubepress" faultsim "$data/bench/$name.bench" --random 300000 --json --quiet
  row "$name" "" "$(value detected <<<"$json")" "" "$seconds" "$megabytes" "$peer" "$(ratio "$peer" "$seconds")"
done
