#!/usr/bin/env bash
# Volume, time and memory of every scheme on each cube set in $CUBEPRESS_DATA/cubes. The peer is a
# plain build of the same set in the same run, which reads and writes but solves nothing.
set -euo pipefail
cubepress=$1
. "$(dirname "$0")/measure.sh"
need_data

# A scheme, its most chains, and one more key.
setups=("plain 64 channels=1" "mdc 64" "xor 256 channels=19" 'linear 64 rate="adaptive"' "lpils 64" "tree 32")

row() { printf '%-8s %-7s %9s %11s %8s %8s %6s %8s\n' "$@"; }
row set scheme bits "a care bit" seconds "of plain" MB "of plain"
for file in "$data"/cubes/*.cubes; do
  for setup in "${setups[@]}"; do
    read -r scheme chains key <<<"$setup"
    measure <<CONFIG
input.cubes = "$file"
solve.max_chains = $chains
[codec]
scheme = "$scheme"
$key
CONFIG
    if [ "$scheme" = plain ]; then peer_seconds=$seconds peer_megabytes=$megabytes; fi
    row "$(basename "$file" .cubes)" "$scheme" "$bits" "$(ratio "$bits" "$care")" \
      "$seconds" "$(ratio "$seconds" "$peer_seconds")" "$megabytes" "$(ratio "$megabytes" "$peer_megabytes")"
  done
done
