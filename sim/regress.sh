#!/usr/bin/env bash
# Builds each config and runs it in both simulators. Prints one table; exits 1 if any row fails.
# Usage: regress.sh CUBEPRESS OUTPUT_FOLDER CONFIG...
set -uo pipefail
cubepress=$1 output=$2
shift 2

row() { printf '%-16s %-8s %8s %9s %14s  %-7s %s\n' "$@"; }
figure() { sed -n "s/^  \"$2\": \"\{0,1\}\([^\",]*\).*/\1/p" "$1/report.json"; }

mkdir -p "$output"
status=0
row config scheme cells patterns "stimulus bits" icarus verilator
for config in "$@"; do
  name=$(basename "$config" .toml)
  build=$output/$name log=$output/$name.log
  if ! "$cubepress" build "$config" -o "$build" >"$log" 2>&1; then
    row "$name" - - - - FAIL "FAIL (see $log)"
    status=1
    continue
  fi
  columns=() note=
  for key in scheme cells patterns stimulus_bits; do columns+=("$(figure "$build" $key)"); done
  for simulator in icarus verilator; do
    if "$cubepress" sim "$build" --simulator $simulator >>"$log" 2>&1; then
      columns+=(PASS)
    else
      columns+=(FAIL) note=" (see $log)" status=1
    fi
  done
  row "$name" "${columns[@]:0:5}" "${columns[5]}$note"
done
exit $status
