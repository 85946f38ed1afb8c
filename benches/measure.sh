# Sourced by the benchmarks of `build`. Needs $cubepress.

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# Sets $data, or ends the benchmark.
need_data() {
  data=${CUBEPRESS_DATA:-../shared/data}
  if [ ! -d "$data/cubes" ]; then
    echo "skipped: no $data/cubes; set CUBEPRESS_DATA to the benchmark data"
    exit
  fi
  data=$(realpath "$data")
}

# Builds the config on standard input, with any more options. Sets $seconds, $megabytes, $bits and
# $care. The seconds are user CPU time over all threads.
measure() {
  cat >"$work/bench.toml"
  rm -rf "$work/out"
  env time -f '%U %M' -o "$work/time" "$cubepress" build "$work/bench.toml" --quiet -o "$work/out" "$@"
  read -r seconds kilobytes <"$work/time"
  megabytes=$((kilobytes / 1024))
  bits=$(figure stimulus_bits) care=$(figure care_bits)
}

figure() { sed -n "s/^  \"$1\": \([0-9]*\).*/\1/p" "$work/out/report.json"; }

text() { sed -n "s/^  \"$1\": \"\(.*\)\",/\1/p" "$work/out/report.json"; }

ratio() { awk -v a="$1" -v b="$2" 'BEGIN { printf "%.2f", a / (b > 0.01 ? b : 0.01) }'; }

# Sets $grader: the fault simulator that comes with the data, one thread and 64 patterns a word.
need_grader() {
  grader=$work/grade
  c++ -O2 -o "$grader" "$data/../check/grade.cpp"
}

# The first value of a key in the JSON on standard input.
value() { grep -o "\"$1\": *[0-9.]*" | awk -F ': *' 'NR == 1 { print $2 }'; }
