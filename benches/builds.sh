#!/usr/bin/env bash
# The time and memory of default builds from the mapped netlists of $CUBEPRESS_DATA, in the parts
# that PARTS names. A unit is the CPU time that the grader takes, in this same run, for 100,000
# random patterns on each of seven ISCAS'89 circuits. Run nothing else meanwhile.
set -euo pipefail
cubepress=$1
. "$(dirname "$0")/measure.sh"
need_data
need_grader
gzip -dc "$data/liberty/sky130hd_tt.lib.gz" >"$work/cells.lib"

# Runs a command. Sets $cpu, $wall and $megabytes.
timed() {
  env time -f '%U %S %e %M' -o "$work/time" "$@" >"$work/log" 2>&1 || { cat "$work/log" >&2; exit 1; }
  read -r cpu wall megabytes < <(awk '{ print $1 + $2, $3, int($4 / 1024) }' "$work/time")
}

timed sh -c 'for name in s5378 s9234 s13207 s15850 s35932 s38417 s38584; do
  "$0" "$1/bench/$name.bench" --random 100000; done' "$grader" "$data"
unit=$cpu
printf '\nWhole builds; a unit is %s s\n' "$unit"

row() { printf '%-22s %7s %8s %6s %8s %9s %10s %10s %8s\n' "$@"; }
row build units "wall s" MB written patterns stimulus "pin bits" aborted

# Builds a netlist into $work/out, with any more options and the config's $keys, and prints its row.
build() {
  printf 'name = "dut"\ninput = { netlist = "%s", liberty = ["cells.lib"] }\n%s\n' "$2" "${keys:-}" >"$work/dut.toml"
  timed "$cubepress" build "$work/dut.toml" --quiet -o "$work/out" "${@:3}"
  row "$1" "$(ratio "$cpu" "$unit")" "$wall" "$megabytes" "$(du -sm "$work/out" | cut -f1) MB" \
    "$(figure patterns)" "$(figure stimulus_bits)" "$(figure pin_bits)" "$(value aborted <"$work/out/report.json")"
}

checksum() { (cd "$work/out" && find . -type f ! -name build.log | sort | xargs cat | cksum); }

same_bytes() {
  if [ "$(checksum)" != "$1" ]; then echo "the bytes differ from those on one thread" >&2 && exit 1; fi
}

median() { printf '%s\n' "$@" | sort -g | sed -n "$((($# + 1) / 2))p"; }

threads() {
  local netlist=$data/verilog/ibex_sky130hd.v one=() two=() sum=
  for _ in 1 2 3; do
    build "ibex, one thread" "$netlist" --jobs 1
    one+=("$wall") sum=${sum:-$(checksum)}
    build "ibex, two threads" "$netlist" --jobs 2
    two+=("$wall")
    same_bytes "$sum"
  done
  echo "  in the median, two threads are $(ratio "$(median "${one[@]}")" "$(median "${two[@]}")") times as fast as one"
  local half
  half=$(ratio "$wall" 2)
  build "ibex, a worker killed" "$netlist" --workers 1 --launcher "timeout -s KILL $half"
  same_bytes "$sum"
  timeout -s INT "$half" "$cubepress" build "$work/dut.toml" --quiet -o "$work/out" || true
  build "ibex, resumed" "$netlist" --resume
  same_bytes "$sum"
}

# Writes a netlist with this many copies of a design, each with ports of its own.
replicated() {
  gzip -dcf "$1"
  gzip -dcf "$1" | awk -v copies="$2" -v top="$3" '
    $1 == "module" { inside = index($0, "module " top) > 0 }
    inside && $1 ~ /^(input|output)$/ { sub(/;/, ""); way[++n] = $1; name[n] = $NF; bus[n] = NF > 2 ? $2 : "" }
    END {
      printf "module copies ("
      for (c = 0; c < copies; c++) for (p = 1; p <= n; p++)
        if (c == 0 || name[p] !~ /^(clk|clock)/) printf "%s\n  %s %s %s_%d", (c + p > 1 ? "," : ""), way[p], bus[p], name[p], c
      print ");"
      for (c = 0; c < copies; c++) {
        printf "  %s copy%d (", top, c
        for (p = 1; p <= n; p++) printf "%s.%s(%s_%d)", (p > 1 ? ", " : ""), name[p], name[p], (name[p] ~ /^(clk|clock)/ ? 0 : c)
        print ");"
      }
      print "endmodule"
    }'
}

copies() {
  local design top one
  for design in aes:aes_cipher_top ibex:ibex_core; do
    top=${design#*:} design=${design%:*}
    build "$design" "$data/verilog/${design}_sky130hd.v"
    one=("$cpu" "$megabytes")
    replicated "$data/verilog/${design}_sky130hd.v" 10 "$top" >"$work/ten.v"
    build "ten of $design" "$work/ten.v"
    echo "  $(ratio "$cpu" "${one[0]}") times the CPU time, $(ratio "$megabytes" "${one[1]}") times the memory"
  done
}

rocket() {
  build "four Rocket cores" "$data/verilog/rocket4_sky130hd.v.gz"
  timed "$cubepress" sim "$work/out" --simulator icarus --patterns 3
  echo "  the first three patterns pass at gate level, in $wall s and $megabytes MB"
}

gzipped() { keys="output.gzip = true" build "the same, gzipped" "$data/verilog/rocket4_sky130hd.v.gz"; }

million() {
  replicated "$data/verilog/rocket4_sky130hd.v.gz" 4 ExampleRocketSystem >"$work/four.v"
  build "sixteen Rocket cores" "$work/four.v" --top copies
}

for part in ${PARTS:-threads copies rocket}; do "$part"; done
