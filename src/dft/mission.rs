//! An inserted netlist with test mode off.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::access::codec_pin;
use crate::circuit::{
    Circuit, FaultSites, KeyPoints, Loop, Netlist, Seen, Signals, Topology, Wire, as_designed,
};

/// The key points of the design inside an inserted netlist, whose test logic is marked. Nothing
/// observes that logic, and all its inputs but `test_mode` are free.
///
/// The codec keeps `seg_shift` at 1 while its `scan_en` is 0. An added clock gate with a constant
/// enable has that value from the first low phase of its clock on, so it is taken to be open.
pub fn key_points(
    topology: &Topology,
    cuts: &[Wire],
    sites: FaultSites,
) -> Result<KeyPoints, Loop> {
    let netlist = topology.netlist;
    let free = Signals::new(topology, &[]);
    let gates = topology.order.iter().filter_map(|&net| free.any_gate(net));
    let gates: FxHashSet<usize> = gates.map(|gate| gate.latch).collect();
    let seen = |instance: usize| match netlist.instances[instance].added {
        false => Seen::Whole,
        true if gates.contains(&instance) => Seen::Transparent,
        true => Seen::OutputsOnly,
    };
    let shifts = codec_pin(topology, "seg_shift").into_iter().map(|wire| (wire, true));
    let ties = shifts.chain(netlist.port("test_mode").map(|pin| (pin, false))).collect_vec();
    let outputs = topology.outputs.iter().copied();
    let outputs = outputs.filter(|pin| !netlist.port("scan_out").contains(pin)).collect_vec();
    KeyPoints::new(&Signals::new(topology, &ties), sites, (&outputs, cuts), seen)
}

/// The same as a circuit with faults on all pins.
pub fn mission_mode(netlist: &Netlist) -> Circuit {
    let topology = Topology::of(netlist);
    let points = key_points(&topology, &topology.cuts, FaultSites::AllPins);
    // Only a clock gate that feeds its own enable is left to close a loop.
    points.map_or_else(|_| as_designed(netlist, FaultSites::AllPins), |points| points.circuit)
}

/// The signals of an inserted netlist while `test_mode` is at `level`, and no other pin is held.
pub fn with_test_mode<'a>(topology: &'a Topology<'a>, level: bool) -> Signals<'a> {
    let pins = topology.netlist.port("test_mode").map(|pin| (pin, level));
    Signals::new(topology, &pins.collect_vec())
}
