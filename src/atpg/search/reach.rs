//! The gates that take part in the search for one fault.
//!
//! Setting an address would imply values in every column of a register file, although a test needs
//! one column. Values are therefore implied forwards only through the active gates: those that the
//! fault can change, and those near a gate that has to be justified.

use crate::atpg::marks::Marks;
use crate::fault::{Cones, FaultList, Node, NodeGraph};

/// An entry of a linked list of the active gates that read one node.
#[derive(Clone, Copy)]
pub struct ActiveReader {
    pub gate: Node,
    /// The next entry, or 0 at the end.
    pub next: u32,
}

pub struct Reach<'a> {
    logic: &'a NodeGraph,
    cones: &'a Cones,
    /// The groups of taps towards which the fault is propagated, or `None` outside a search.
    focus: Option<u64>,
    /// The active gates, in the order in which they became so.
    pub gates: Vec<Node>,
    is_active: Marks,
    active_regions: Marks,
    /// For each node, the first entry of `readers` that reads it.
    first_readers: Vec<u32>,
    readers: Vec<ActiveReader>,
}

impl<'a> Reach<'a> {
    pub fn new(list: &'a FaultList) -> Self {
        let size = list.logic.size();
        Self {
            logic: &list.logic,
            cones: list.cones(),
            focus: None,
            gates: Vec::new(),
            is_active: Marks::new(size),
            active_regions: Marks::new(size),
            first_readers: vec![0; size],
            readers: vec![ActiveReader { gate: Node::default(), next: 0 }],
        }
    }

    pub fn cone_size(&self, node: Node) -> usize {
        self.cones.sizes[node] as usize
    }

    /// Starts a search, with no gate active, that propagates its fault in the direction of `goal`.
    pub fn focus_on(&mut self, goal: Node) {
        self.focus = Some(self.cones.groups[goal]);
    }

    /// Ends the search. Outside a search, every gate takes part in implication.
    pub fn widen(&mut self) {
        for gate in self.gates.drain(..) {
            self.logic.gate(gate).inputs.iter().for_each(|it| self.first_readers[it.node()] = 0);
        }
        self.focus = None;
        self.is_active.clear();
        self.active_regions.clear();
        self.readers.truncate(1);
    }

    #[inline]
    pub fn is_searching(&self) -> bool {
        self.focus.is_some()
    }

    #[inline]
    pub fn leads_to_goal(&self, node: Node) -> bool {
        self.focus.is_none_or(|focus| self.cones.groups[node] & focus != 0)
    }

    #[inline]
    pub fn first_reader(&self, node: Node) -> u32 {
        self.first_readers[node]
    }

    #[inline]
    pub fn reader(&self, entry: u32) -> Option<ActiveReader> {
        (entry != 0).then(|| self.readers[entry as usize])
    }

    #[inline]
    pub fn activate_gate(&mut self, gate: Node) {
        if self.is_active.insert(gate) {
            self.gates.push(gate);
            for input in self.logic.gate(gate).inputs {
                let entry = self.readers.len() as u32;
                let next = std::mem::replace(&mut self.first_readers[input.node()], entry);
                self.readers.push(ActiveReader { gate, next });
            }
        }
    }

    /// Activates every gate that feeds an active one.
    pub fn activate_fan_in(&mut self, is_fixed: impl Fn(Node) -> bool) {
        let mut next = 0;
        while let Some(&gate) = self.gates.get(next) {
            for input in self.logic.gate(gate).inputs.map(|lit| lit.node()) {
                if input >= self.logic.gates().start() && !is_fixed(input) {
                    self.activate_gate(input);
                }
            }
            next += 1;
        }
    }

    /// Activates the region of `node`, and the decoders of the control signals that it reads.
    /// Gates that `is_fixed` by the cube cannot change, and are left out.
    #[inline]
    pub fn activate_region(&mut self, node: Node, is_fixed: impl Fn(Node) -> bool) {
        let regions = &self.cones.regions;
        if !self.is_searching() || !self.active_regions.insert(regions.roots[node]) {
            return;
        }
        let mut roots = vec![regions.roots[node]];
        while let Some(root) = roots.pop() {
            for &gate in regions.gates.of(root).iter().filter(|&&gate| !is_fixed(gate)) {
                self.activate_gate(gate);
                for input in self.logic.gate(gate).inputs.map(|lit| lit.node()) {
                    if regions.decodes[input] && self.active_regions.insert(regions.roots[input]) {
                        roots.push(regions.roots[input]);
                    }
                }
            }
        }
    }
}
