//! Estimates of what it costs to set a node and to see it, given the values that are settled.
//!
//! These are the SCOAP measures, counted in care bits. They steer choices and never decide a result.

use super::graph::{Lit, Node, NodeKind};
use super::list::{Fault, FaultList};

pub struct Scoap<'a> {
    list: &'a FaultList,
    to_set: Vec<f32>,
    to_see: Vec<f32>,
}

impl<'a> Scoap<'a> {
    pub fn new(list: &'a FaultList) -> Self {
        let size = list.logic.size();
        let mut to_set = vec![f32::INFINITY; 2 * size];
        to_set[Lit::TRUE.index()] = 0.0;
        let mut scoap = Self { list, to_set, to_see: vec![0.0; size] };
        scoap.update(|_| [1.0; 2], |_| 0.0);
        scoap
    }

    /// `column` gives the price of a 0 and of a 1, and `point` the price of looking there.
    pub fn update(
        &mut self,
        mut column: impl FnMut(usize) -> [f32; 2],
        point: impl Fn(Node) -> f32,
    ) {
        let logic = &self.list.logic;
        for index in 0..logic.columns() {
            let lit = Lit::of(logic.column_node(index));
            [self.to_set[(!lit).index()], self.to_set[lit.index()]] = column(index);
        }
        for node in logic.gates() {
            let [a, b] = logic.gate(node).inputs;
            let [a1, a0, b1, b0] = [a, !a, b, !b].map(|lit| self.set(lit));
            let lit = Lit::of(node);
            [self.to_set[lit.index()], self.to_set[(!lit).index()]] = match logic.gate(node).kind {
                NodeKind::Xor => [least(a1 + b0, a0 + b1), least(a1 + b1, a0 + b0)],
                _ => [a1 + b1, least(a0, b0)],
            };
        }
        self.to_see.fill(f32::INFINITY);
        self.list.points().for_each(|node| self.to_see[node] = point(node));
        for node in logic.gates().rev() {
            let [a, b] = logic.gate(node).inputs;
            for (input, side) in [(a, b), (b, a)] {
                let through = self.through(node, side);
                let best = &mut self.to_see[input.node()];
                *best = least(*best, through);
            }
        }
    }

    #[inline]
    pub fn set(&self, lit: Lit) -> f32 {
        self.to_set[lit.index()]
    }

    #[inline]
    pub fn cheaper(&self, a: Lit, b: Lit) -> Lit {
        if self.set(b) < self.set(a) { b } else { a }
    }

    /// The price of seeing the input of `gate` that stands beside `side`.
    #[inline]
    pub fn through(&self, gate: Node, side: Lit) -> f32 {
        let open = match self.list.logic.gate(gate).kind {
            NodeKind::Xor => least(self.set(side), self.set(!side)),
            _ => self.set(side),
        };
        open + self.to_see[gate]
    }

    /// Infinite when the settled values seem to leave no test, and 0 when they seem to be one.
    #[inline]
    pub fn test(&self, fault: &Fault) -> f32 {
        let node = fault.line.node;
        let see = match fault.line.pin {
            Some(pin) => {
                self.through(node, self.list.logic.gate(node).inputs[usize::from(pin == 0)])
            }
            None => self.to_see[node],
        };
        self.set(fault.needs[0]) + self.set(fault.needs[1]) + see
    }
}

/// One instruction, where `f32::min` takes several to handle NaN.
#[inline]
fn least(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}
