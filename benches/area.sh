#!/usr/bin/env bash
# The area estimate against Yosys on sky130hd_tt: each scheme under each compactor, from 8 to 128
# chains. "zones" is `linear` with a short ring and zones. The cube sets take turns; TURN moves them
# on, which gives other codecs to check a fit on.
set -euo pipefail
cubepress=$1
. "$(dirname "$0")/measure.sh"
need_data

sets=(s5378 s9234 s13207 s15850 s38584)
turn=${TURN:-0}

row() { printf '%-7s %-9s %6s %-7s %9s %9s %7s\n' "$@"; }
row scheme compactor chains set estimate Yosys "error %"
for scheme in ${SCHEMES:-mdc xor lpils linear tree zones}; do
  codec="{ scheme = '$scheme' }"
  [ "$scheme" != zones ] || codec="{ ring = 24, channels = 2, zones = 8 }"
  for compactor in xor misr; do
    for chains in 8 16 32 64 128; do
      set=${sets[turn++ % ${#sets[@]}]}
      measure --synth --liberty "$data/liberty/sky130hd_tt.lib.gz" <<CONFIG
input.cubes = "$data/cubes/$set.cubes"
scan.chains = $chains
codec = $codec
compactor.kind = "$compactor"
CONFIG
      read -r estimate measured < <(sed -n 's/.*"codec_ge": \([0-9.]*\).*/\1/p' "$work/out/report.json" | xargs)
      error=$(awk -v a="$estimate" -v b="$measured" 'BEGIN { printf "%+.1f", 100 * (a / b - 1) }')
      row "$scheme" "$compactor" "$chains" "$set" "${estimate%.*}" "${measured%.*}" "$error"
      echo "${error#[+-]}" >>"$work/errors"
    done
    turn=$((turn + 2))
  done
done
sort -n "$work/errors" | awk '{ e[NR] = $1 } END { print "median " e[int(NR / 2) + 1] "%, worst " e[NR] "%" }'
