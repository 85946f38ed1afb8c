# Sourced by the benchmarks of `build`. Needs $cubepress.

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# Builds the config on standard input. Sets $seconds, $megabytes, $bits and $care.
measure() {
  cat >"$work/bench.toml"
  rm -rf "$work/out"
  env time -f '%e %M' -o "$work/time" "$cubepress" build "$work/bench.toml" --quiet -o "$work/out"
  read -r seconds kilobytes <"$work/time"
  megabytes=$((kilobytes / 1024))
  bits=$(figure stimulus_bits) care=$(figure care_bits)
}

figure() { sed -n "s/^  \"$1\": \([0-9]*\).*/\1/p" "$work/out/report.json"; }

ratio() { awk -v a="$1" -v b="$2" 'BEGIN { printf "%.2f", a / (b > 0.01 ? b : 0.01) }'; }
