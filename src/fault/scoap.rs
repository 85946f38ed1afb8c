//! SCOAP controllability and observability, given the values that a cube has already fixed.
//!
//! The costs are counted in care bits. They guide the search, but never decide a fault's status.

use super::graph::{Lit, Node, NodeKind};
use super::list::{Fault, FaultList};

pub struct Scoap<'a> {
    list: &'a FaultList,
    controllability: Vec<f32>,
    observability: Vec<f32>,
}

impl<'a> Scoap<'a> {
    pub fn new(list: &'a FaultList) -> Self {
        let size = list.logic.size();
        let mut controllability = vec![f32::INFINITY; 2 * size];
        controllability[Lit::TRUE.index()] = 0.0;
        let mut scoap = Self { list, controllability, observability: vec![0.0; size] };
        scoap.update(|_| [1.0; 2], &[]);
        scoap
    }

    /// `column` gives the cost of a 0 and of a 1 in a column. The tester sees every observation
    /// point but those that are `unobserved`.
    pub fn update(&mut self, mut column: impl FnMut(usize) -> [f32; 2], unobserved: &[Node]) {
        let logic = &self.list.logic;
        for index in 0..logic.columns() {
            let lit = Lit::of(logic.column_node(index));
            [self.controllability[(!lit).index()], self.controllability[lit.index()]] =
                column(index);
        }
        for node in logic.gates() {
            let [a, b] = logic.gate(node).inputs;
            let [a1, a0, b1, b0] = [a, !a, b, !b].map(|lit| self.control_cost(lit));
            let lit = Lit::of(node);
            [self.controllability[lit.index()], self.controllability[(!lit).index()]] =
                match logic.gate(node).kind {
                    NodeKind::Xor => [least(a1 + b0, a0 + b1), least(a1 + b1, a0 + b0)],
                    _ => [a1 + b1, least(a0, b0)],
                };
        }
        self.observability.fill(f32::INFINITY);
        self.list.observation_points().for_each(|node| self.observability[node] = 0.0);
        unobserved.iter().for_each(|&node| self.observability[node] = f32::INFINITY);
        for node in logic.gates().rev() {
            let [a, b] = logic.gate(node).inputs;
            for (input, side) in [(a, b), (b, a)] {
                let through = self.observe_cost(node, side);
                let best = &mut self.observability[input.node()];
                *best = least(*best, through);
            }
        }
    }

    #[inline]
    pub fn control_cost(&self, lit: Lit) -> f32 {
        self.controllability[lit.index()]
    }

    #[inline]
    pub fn cheaper(&self, a: Lit, b: Lit) -> Lit {
        if self.control_cost(b) < self.control_cost(a) { b } else { a }
    }

    /// The cost of observing one input of `gate`, where `side` is its other input.
    #[inline]
    pub fn observe_cost(&self, gate: Node, side: Lit) -> f32 {
        let sensitise = match self.list.logic.gate(gate).kind {
            NodeKind::Xor => least(self.control_cost(side), self.control_cost(!side)),
            _ => self.control_cost(side),
        };
        sensitise + self.observability[gate]
    }

    /// The cost is infinite if the cube seems to rule out a test, and 0 if it seems to be one.
    #[inline]
    pub fn detection_cost(&self, fault: &Fault) -> f32 {
        let node = fault.line.node;
        let observe = match fault.line.pin {
            Some(pin) => {
                self.observe_cost(node, self.list.logic.gate(node).inputs[usize::from(pin == 0)])
            }
            None => self.observability[node],
        };
        self.control_cost(fault.needs[0]) + self.control_cost(fault.needs[1]) + observe
    }
}

/// Compiles to one instruction, whereas `f32::min` takes several to handle NaN.
#[inline]
fn least(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}
