//! Restricts the search to the gates that can matter to a fault, by one mask test for each gate.

use crate::fault::{Cones, Fault, FaultList, Lit, Node};

pub struct Reach<'a> {
    /// `groups` and `sizes` are those of [`Cones`].
    groups: &'a [u64],
    sizes: &'a [u32],
    /// The groups of taps that matter to the current fault.
    focus: u64,
}

impl<'a> Reach<'a> {
    pub fn new(list: &'a FaultList) -> Self {
        let Cones { groups, sizes } = list.cones();
        Self { groups, sizes, focus: u64::MAX }
    }

    pub fn cone_size(&self, node: Node) -> usize {
        self.sizes[node] as usize
    }

    /// Keeps only the gates that can excite `fault`, or propagate it in the direction of `goal`.
    pub fn focus_on(&mut self, fault: &Fault, goal: Node) {
        self.focus = self.groups[goal];
        for need in fault.needs.into_iter().filter(|need| need.node() != Lit::FALSE.node()) {
            if !self.matters(need.node()) {
                self.focus |= 1 << self.groups[need.node()].trailing_zeros();
            }
        }
    }

    pub fn widen(&mut self) {
        self.focus = u64::MAX;
    }

    #[inline]
    pub fn matters(&self, node: Node) -> bool {
        self.groups[node] & self.focus != 0
    }
}
