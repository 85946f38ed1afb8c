//! An inserted netlist in mission mode, that is, with `test_mode` at 0, and its test pins in capture.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::access::codec_pin;
use crate::circuit::{
    Circuit, FaultSites, KeyPoints, Loop, Netlist, Signals, Topology, Visibility, Wire, as_designed,
};
use crate::design::{ModePin, PinUse, capture_levels, test_pins};

/// The key points of the original design within an inserted netlist whose test logic is marked.
/// That logic is not observed, and all its inputs except `test_mode` are unconstrained.
///
/// A codec that is RTL keeps `seg_shift` at 1 while its `scan_en` is 0. An added clock gate with a
/// constant enable has that value from the first low phase of its clock on, so it is taken as open.
pub fn key_points(
    topology: &Topology,
    cuts: &[Wire],
    sites: FaultSites,
) -> Result<KeyPoints, Loop> {
    let netlist = topology.netlist;
    let free = Signals::new(topology, &[]);
    let gates = topology.order.iter().filter_map(|&net| free.any_gate(net));
    let gates: FxHashSet<usize> = gates.map(|gate| gate.latch).collect();
    let visibility = |instance: usize| match netlist.instances[instance].added {
        false => Visibility::Whole,
        true if gates.contains(&instance) => Visibility::Transparent,
        true => Visibility::OutputsOnly,
    };
    let shifts = codec_pin(topology, "seg_shift").into_iter().map(|wire| (wire, true));
    let ties = shifts.chain(netlist.test_port("test_mode").map(|pin| (pin, false))).collect_vec();
    let outputs = topology.outputs.iter().copied();
    let is_added =
        |pin| netlist.shared_port("scan_out").is_none() && netlist.port("scan_out").contains(&pin);
    let outputs = outputs.filter(|&pin| !is_added(pin)).collect_vec();
    KeyPoints::new(&Signals::new(topology, &ties), sites, (&outputs, cuts), visibility)
}

/// An inserted netlist in mission mode, as a circuit with faults on all pins.
pub fn mission_mode(netlist: &Netlist) -> Circuit {
    let topology = Topology::of(netlist);
    let points = key_points(&topology, &topology.cuts, FaultSites::AllPins);
    // The only loop that can remain is a clock gate that feeds its own enable.
    points.map_or_else(|_| as_designed(netlist, FaultSites::AllPins), |points| points.circuit)
}

/// The signals of an inserted netlist with `test_mode` at `level` and no other pin constrained.
pub fn with_test_mode<'a>(topology: &'a Topology<'a>, level: bool) -> Signals<'a> {
    let pins = topology.netlist.test_port("test_mode").map(|pin| (pin, level));
    Signals::new(topology, &pins.collect_vec())
}

/// The test ports that have the same level in every capture. A shared `scan_in` is not among them.
pub fn capture_ties(netlist: &Netlist, mode_pins: &[ModePin]) -> Vec<(Wire, bool)> {
    let stimulus = test_pins(&[PinUse::Stimulus], mode_pins);
    let is_free = |name| stimulus.contains(&name) && netlist.shared_port(name).is_some();
    let held = capture_levels(mode_pins).filter(|it| !is_free(it.0));
    held.flat_map(|(name, level)| netlist.test_port(name).map(move |pin| (pin, level))).collect()
}
