//! Tells at a glance which gates have no bearing on a fault.

use crate::fault::{Fault, Logic, Model, Node};

/// For each node, the groups of taps that it leads to, one bit each. None has no bit.
pub struct Reach {
    groups: Vec<u64>,
    /// For each node, about how many it leads to.
    spreads: Vec<u32>,
    /// The groups that matter now.
    focus: u64,
}

impl Reach {
    pub fn new(model: &Model) -> Self {
        let logic = &model.logic;
        let mut groups = vec![0; logic.size()];
        for (index, &tap) in model.taps.iter().enumerate() {
            groups[tap as usize] = 1 << (64 * index / model.taps.len());
        }
        for node in (0..logic.size()).rev() {
            let readers = logic.fanout(node as Node).iter();
            let all = readers.fold(groups[node], |all, &reader| all | groups[reader as usize]);
            groups[node] = all.max(1);
        }
        Self { groups, spreads: spreads(logic), focus: u64::MAX }
    }

    pub fn spread(&self, node: Node) -> usize {
        self.spreads[node as usize] as usize
    }

    /// From now on only the gates matter that can excite `fault`, or let it show where `goal` leads.
    pub fn focus_on(&mut self, fault: &Fault, goal: Node) {
        self.focus = self.groups[goal as usize];
        for need in fault.needs.into_iter().filter(|need| need.node() > 0) {
            if !self.matters(need.node()) {
                self.focus |= 1 << self.groups[need.node() as usize].trailing_zeros();
            }
        }
    }

    pub fn widen(&mut self) {
        self.focus = u64::MAX;
    }

    #[inline]
    pub fn matters(&self, node: Node) -> bool {
        self.groups[node as usize] & self.focus != 0
    }
}

/// Counts how many of 128 evenly spaced nodes each one leads to.
fn spreads(logic: &Logic) -> Vec<u32> {
    let (mut marks, stride) = (vec![0u128; logic.size()], logic.size().div_ceil(128));
    for node in (0..logic.size()).rev() {
        let own = u128::from(node % stride == 0) << (node / stride);
        let readers = logic.fanout(node as Node).iter();
        marks[node] = readers.fold(own, |all, &reader| all | marks[reader as usize]);
    }
    marks.into_iter().map(|mark| mark.count_ones().saturating_sub(1) * stride as u32).collect()
}
