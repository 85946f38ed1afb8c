#!/usr/bin/env bash
# Takes the tutorial's design through qflow's place and route on the OSU 0.18 µm cells, makes the
# patterns from the routed netlist, and checks them with the library's own models and with OpenSTA.
#   sim/qflow.sh CUBEPRESS FOLDER
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
cubepress=$(realpath "$1")
cells=/usr/share/qflow/tech/osu018/osu018_stdcells
mkdir -p "$2"
cd "$2"

# Places and routes the netlist $1 in the folder $2. qflow adds buffers and renames every cell.
lay_out() {
  rm -rf "$2"
  mkdir -p "$2"/{source,synthesis,layout}
  cp "$1" "$2/source/outbox.v"
  # qflow's own script would synthesise the netlist again.
  echo 'set yosys_options = "-s import.ys"' > "$2/project_vars.sh"
  cat > "$2/source/import.ys" <<END
read_liberty -lib $cells.lib
read_verilog outbox.v
hierarchy -check -top outbox
flatten
iopadmap -outpad BUFX2 A:Y -bits
clean -purge
rename -enumerate
write_blif -buf BUFX2 A Y outbox_mapped.blif
END
  # Its exit status does not tell whether routing was completed, or whether LVS passed.
  log=$PWD/$2/qflow.log
  (cd "$2" && env -u DISPLAY qflow -T osu018 synthesize place route migrate lvs outbox) \
    < /dev/null > "$log" 2>&1 || true
  if ! grep -q '^Final: No failed routes' "$log" || ! grep -q '^Total errors = 0' "$log"; then
    echo "qflow gave no routed layout that matches its netlist: see $log" >&2
    exit 1
  fi
}

cp "$root"/configs/tutorial/{outbox.v,outbox.toml,synthesise.ys} .
ln -sf $cells.lib cells.lib
yosys -q synthesise.ys
"$cubepress" build outbox.toml --synth -o inserted
"$cubepress" sim inserted --simulator icarus --models $cells.v

lay_out inserted/netlist/outbox_mapped.v routed
netlist=routed/synthesis/outbox.rtlnopwr.v
"$cubepress" check inserted/solved.toml --netlist $netlist
"$cubepress" build inserted/solved.toml --netlist $netlist -o final
"$cubepress" sim final --simulator icarus --models $cells.v

# OpenSTA reads no wire with an initial value, which is how qflow ties a pin.
sed -E "/^wire (vdd|gnd) =/d; s/\(vdd\)/(1'b1)/g; s/\(gnd\)/(1'b0)/g" $netlist > timed.v
LIBERTY=cells.lib NETLIST=timed.v TOP=outbox SDC=final/netlist/outbox.sdc \
  sta -no_splash -exit "$root/configs/openroad/timing.tcl" > timing.log 2>&1
grep -E '^(Error|PASS|FAIL)' timing.log
[ "$(grep -c ^PASS timing.log)" = 6 ] && ! grep -q ^Error timing.log
