//! A summary of each node's fan-out cone, which all searches of a circuit share.

use super::graph::{Node, NodeGraph};
use super::regions::Regions;
use crate::base::Id;

pub struct Cones {
    /// For each node, a mask of the groups of taps that it reaches. No mask is 0.
    pub groups: Vec<u64>,
    /// For each node, an estimate of the number of nodes in its fan-out cone.
    pub sizes: Vec<u32>,
    pub regions: Regions,
}

impl Cones {
    pub fn new(logic: &NodeGraph, taps: &[Node]) -> Self {
        let mut groups = vec![0; logic.size()];
        for (index, &tap) in taps.iter().enumerate() {
            groups[tap] = 1 << (64 * index / taps.len());
        }
        for node in (0..logic.size()).rev() {
            let readers = logic.fanout(Node::new(node)).iter();
            let all = readers.fold(groups[node], |all, &reader| all | groups[reader]);
            groups[node] = all.max(1);
        }
        Self { groups, sizes: sizes(logic), regions: Regions::new(logic) }
    }
}

/// Estimates each cone's size from how many of 128 evenly spaced nodes it holds.
fn sizes(logic: &NodeGraph) -> Vec<u32> {
    let (mut marks, stride) = (vec![0u128; logic.size()], logic.size().div_ceil(128));
    for node in (0..logic.size()).rev() {
        let own = u128::from(node % stride == 0) << (node / stride);
        let readers = logic.fanout(Node::new(node)).iter();
        marks[node] = readers.fold(own, |all, &reader| all | marks[reader]);
    }
    marks.into_iter().map(|mark| mark.count_ones().saturating_sub(1) * stride as u32).collect()
}
