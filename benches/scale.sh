#!/usr/bin/env bash
# How time and memory grow with the cells: random cubes of density 0.005, up to 256 chains. The
# peer is the smallest size in the same run. The largest writes about 5 GB to the scratch folder.
set -euo pipefail
cubepress=$1
. "$(dirname "$0")/measure.sh"

row() { printf '%-7s %8s %6s %10s %8s %7s %6s %7s\n' "$@"; }
row scheme cells cubes bits seconds growth MB growth
for scheme in ${SCHEMES:-mdc xor linear}; do
  peer_seconds=
  for size in ${SIZES:-20000x500 200000x500 1000000x1000}; do
    measure <<CONFIG
input.random = { cells = ${size%x*}, cubes = ${size#*x}, density = 0.005 }
codec.scheme = "$scheme"
solve.max_chains = 256
CONFIG
    if [ -z "$peer_seconds" ]; then peer_seconds=$seconds peer_megabytes=$megabytes; fi
    row "$scheme" "${size%x*}" "${size#*x}" "$bits" \
      "$seconds" "$(ratio "$seconds" "$peer_seconds")" "$megabytes" "$(ratio "$megabytes" "$peer_megabytes")"
  done
done
