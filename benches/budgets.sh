#!/usr/bin/env bash
# The codec that a build chooses under three limits on area, beside twelve codecs named by hand.
# For each limit it prints the tester bits of both, where the second is the best that fits.
set -euo pipefail
cubepress=$1
. "$(dirname "$0")/measure.sh"
need_data
gzip -dc "$data/liberty/sky130hd_tt.lib.gz" >"$work/cells.lib"

ring() { echo "scan.chains = $2; codec = { ring = $1, channels = 1${3:+, step = $3} }; compactor.kind = 'xor'"; }
by_hand=(
  "$(ring 16 10)" "$(ring 16 32)" "$(ring 32 32)" "$(ring 24 64)" "$(ring 64 64)" "$(ring 64 96)"
  "$(ring 16 16 0)" "$(ring 32 20 0)" "$(ring 48 40 0)"
  "codec.layers = [16, 4]" "codec.layers = [32, 8, 4]"
  "scan.chains = 24; codec = { scheme = 'lpils', channels = 4, low_power = false }"
)

# Prints the tester bits, the codec's share of the area and its architecture.
built() {
  measure < <(echo "input = { netlist = '$netlist', liberty = ['$work/cells.lib'] }; $1" | tr ';' '\n')
  echo "$(figure tester_bits) $(value codec_percent <"$work/out/report.json") $(text scheme), $(text architecture), $(figure segments) segments"
}

for design in ${DESIGNS:-aes ibex housekeeping}; do
  netlist=$(realpath "$data/verilog/${design}_sky130hd".v*)
  for codec in "${by_hand[@]}"; do built "$codec"; done | sort -n >"$work/by_hand"
  for limit in 1.5 3 6; do
    chosen=$(built "solve.max_area_percent = $limit")
    best=$(awk -v limit="$limit" '$2 <= limit { print; exit }' "$work/by_hand")
    printf '%s at %s%%: %s of the best by hand\n  chosen   %s\n  by hand  %s\n' \
      "$design" "$limit" "$(ratio "${chosen%% *}" "${best%% *}")" "$chosen" "$best"
  done
done
