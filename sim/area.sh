#!/usr/bin/env bash
# Prints each config's estimated area beside the one that Yosys measures.
# Usage: [LIBERTY=cells.lib] area.sh CUBEPRESS OUTPUT_FOLDER CONFIG...
set -euo pipefail
cubepress=$1 output=$2
shift 2

printf '%-16s %12s %12s %7s %12s\n' config "estimate GE" "Yosys GE" error "logic depth"
for config in "$@"; do
  name=$(basename "$config" .toml)
  "$cubepress" build "$config" --synth ${LIBERTY:+--liberty "$LIBERTY"} --quiet -o "$output/$name"
  awk -v name="$name" '
    /^  "[a-z_]*": \{/ { table = $1 }
    /"codec_ge"/ { if (table == "\"area\":") estimate = $2 + 0; else measured = $2 + 0 }
    /"logic_depth"/ { depth = $2 + 0 }
    END {
      printf "%-16s %12.0f %12.0f %+6.1f%% %12d\n", name, estimate, measured, 100 * (estimate / measured - 1), depth
    }' "$output/$name/report.json"
done
