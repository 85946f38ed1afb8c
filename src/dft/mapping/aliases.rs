//! Rids the mapped netlist of the `assign`s that insertion has written, which layout flows refuse.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::circuit::{Assign, Direction, Netlist, Topology, Wire};

/// Moves added cells from the source of an `assign` to its target, if nothing else is on that source.
pub fn join_added_wires(netlist: &mut Netlist) {
    let own = netlist.instances.iter().filter(|it| !it.added).flat_map(|it| it.pins.clone());
    let ports = netlist.scopes.iter().flat_map(|scope| &scope.ports);
    let ports = ports.flat_map(|it| netlist.signals[it.signal].wires().chain(it.outer.clone()));
    let targets = netlist.assigns.iter().map(|it| it.target);
    let pinned: FxHashSet<Wire> = own.chain(ports).chain(targets).collect();
    let mut joined = FxHashMap::default();
    for assign in &netlist.assigns {
        let signal = netlist.signal(assign.source);
        // The nets on the TAP keep their names, since it is found by them after layout.
        let is_added = signal.name.starts_with(&format!("{}n", netlist.prefix));
        if is_added && !pinned.contains(&assign.source) {
            joined.entry(assign.source).or_insert(assign.target);
        }
    }
    let pins = netlist.instances.iter_mut().flat_map(|it| &mut it.pins);
    for wire in pins.chain(netlist.assigns.iter_mut().map(|it| &mut it.source)) {
        *wire = *joined.get(wire).unwrap_or(wire);
    }
    netlist.assigns.retain(|it| it.source != it.target);
    // A wire with no name and no use is not declared.
    for &wire in joined.keys() {
        let signal = netlist.owner(wire);
        netlist.signals[signal].name.clear();
    }
}

/// Removes and returns the added `assign`s for which a buffer can stand. None can on a supply, or
/// on a net that may float.
pub fn take_added_assigns(netlist: &mut Netlist) -> Vec<Assign> {
    let topology = Topology::of(netlist);
    let supplies = netlist.instances.iter().flat_map(|it| &it.supplies).map(|it| it.1);
    let pads = netlist.port_bits().filter(|it| it.1 == Direction::Inout).map(|it| it.0);
    let kept: FxHashSet<Wire> = supplies.chain(pads).map(|wire| topology.net(wire)).collect();
    let is_taken = |assign: &Assign| {
        let net = topology.net(assign.source);
        // Only the design's own have a place in its source.
        (assign.at == 0 && !net.is_constant() && !kept.contains(&net))
            && topology.drivers(net).all(|at| !topology.pin(at).may_share_net())
    };
    let (taken, rest) = netlist.assigns.iter().cloned().partition(is_taken);
    netlist.assigns = rest;
    taken
}
