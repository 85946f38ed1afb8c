//! The logic that makes the end of a slow path capture X.
//!
//! An end point is X in every pattern whose launch pulse changes one of its start points. Whether
//! the path is sensitised is not asked, because a fault could sensitise it.

use rustc_hash::FxHashMap;

use super::graph::{Lit, NodeGraph, NodeKind};
use crate::circuit::{Circuit, Net};
use crate::design::{SlowPaths, tap_net};

/// For each tap at the end of `paths`, a literal that is X if a start point changes, and else 0.
/// `before` and `after` have each flip-flop's state on both sides of the launch pulse.
pub fn unknown_captures(
    logic: &mut NodeGraph,
    circuit: &Circuit,
    paths: &[SlowPaths],
    [before, after]: [&[Lit]; 2],
) -> FxHashMap<usize, Lit> {
    let constants = if paths.is_empty() { Vec::new() } else { circuit.constants() };
    // Many gates have the same start points, so equal nodes are made once.
    let mut made = FxHashMap::default();
    let mut node = |kind, a: Lit, b: Lit| {
        let inputs = [a.min(b), a.max(b)];
        *made
            .entry((kind, inputs.map(Lit::index)))
            .or_insert_with(|| Lit::of(logic.push(kind, inputs)))
    };
    let mut steady_taps = std::collections::BTreeMap::<usize, Lit>::new();
    for paths in paths {
        // For each net on the paths, whether all of its start points keep their states.
        let mut steady = FxHashMap::<Net, Lit>::default();
        for net in paths.nets(circuit, &constants) {
            let inputs = circuit.fanin(net).iter().filter_map(|input| steady.get(input).copied());
            let all = inputs.reduce(|a, b| if a == b { a } else { node(NodeKind::And, a, b) });
            steady
                .insert(net, all.unwrap_or_else(|| !node(NodeKind::Xor, before[net], after[net])));
        }
        for &tap in &paths.to {
            let Some(&own) = steady.get(&tap_net(circuit, tap)) else { continue };
            let all = steady_taps.entry(tap).or_insert(own);
            *all = if *all == own { own } else { node(NodeKind::And, *all, own) };
        }
    }
    let unknown = |(tap, steady): (usize, Lit)| (tap, node(NodeKind::And, !steady, Lit::UNKNOWN));
    steady_taps.into_iter().map(unknown).collect()
}
