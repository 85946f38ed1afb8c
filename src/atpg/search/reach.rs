//! Tells at a glance which gates have no bearing on a fault.

use crate::fault::{Cones, Fault, FaultList, Lit, Node};

pub struct Reach<'a> {
    /// As in [`Cones`].
    groups: &'a [u64],
    sizes: &'a [u32],
    /// The groups that matter now.
    focus: u64,
}

impl<'a> Reach<'a> {
    pub fn new(list: &'a FaultList) -> Self {
        let Cones { groups, sizes } = list.cones();
        Self { groups, sizes, focus: u64::MAX }
    }

    pub fn spread(&self, node: Node) -> usize {
        self.sizes[node] as usize
    }

    /// From now on only the gates matter that can excite `fault`, or let it show where `goal` leads.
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
