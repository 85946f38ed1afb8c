//! The graph that simulation and search run on: two-input gates whose inputs may be inverted.

use std::ops::{BitXor, Not};

use crate::base::{Id, Ids};
use crate::circuit::Lists;

index_type! {
    /// An index into a [`NodeGraph`]. Every node comes after its inputs.
    Node
}

/// A literal: a node's output, or its complement.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Lit(u32);

impl Lit {
    pub const FALSE: Self = Self(0);
    pub const TRUE: Self = Self(1);
    /// Always X.
    pub const UNKNOWN: Self = Self(2);

    #[inline(always)]
    pub fn of(node: Node) -> Self {
        Self(node.0 << 1)
    }

    /// The literal that is true when `node` has `value`.
    #[inline(always)]
    pub fn is(node: Node, value: bool) -> Self {
        Self::of(node) ^ !value
    }

    #[inline(always)]
    pub fn node(self) -> Node {
        Node(self.0 >> 1)
    }

    #[inline(always)]
    pub fn inverted(self) -> bool {
        self.0 & 1 == 1
    }

    /// The index into a table with two entries for each node.
    #[inline(always)]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl Not for Lit {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}

impl BitXor<bool> for Lit {
    type Output = Self;

    #[inline(always)]
    fn bitxor(self, invert: bool) -> Self {
        Self(self.0 ^ u32::from(invert))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum NodeKind {
    /// A constant, X or a column of the pattern.
    Input,
    And,
    Xor,
    /// A buffer that the tester observes and no gate reads, stored as an AND with [`Lit::TRUE`].
    ObservationPoint,
}

#[derive(Clone, Copy, Debug)]
pub struct NodeGate {
    pub kind: NodeKind,
    pub inputs: [Lit; 2],
}

impl NodeGate {
    /// The input that is not fed by `node`.
    #[inline(always)]
    pub fn side_input(&self, node: Node) -> Lit {
        self.inputs[usize::from(self.inputs[0].node() == node)]
    }
}

/// Node 0 is the constant and node 1 is X. The columns follow, and then the gates.
pub struct NodeGraph {
    gates: Vec<NodeGate>,
    fanout: Lists<Node>,
    columns: usize,
}

const FIRST_COLUMN: usize = 2;

impl NodeGraph {
    pub(super) fn new(columns: usize) -> Self {
        let input = NodeGate { kind: NodeKind::Input, inputs: [Lit::TRUE; 2] };
        let gates = vec![input; FIRST_COLUMN + columns];
        Self { gates, fanout: Lists::default(), columns }
    }

    pub(super) fn push(&mut self, kind: NodeKind, inputs: [Lit; 2]) -> Node {
        self.gates.push(NodeGate { kind, inputs });
        Node::new(self.gates.len() - 1)
    }

    /// Builds the fan-out lists. Call it after the last gate has been added.
    pub(super) fn link(&mut self) {
        let wires = self.gates.iter().zip(self.nodes()).flat_map(|(gate, node)| {
            let driven = gate.inputs.into_iter().filter(|input| input.node() != Lit::FALSE.node());
            driven.map(move |input| (input.node(), node))
        });
        self.fanout = Lists::group(self.gates.len(), wires);
    }

    pub fn size(&self) -> usize {
        self.gates.len()
    }

    pub fn nodes(&self) -> Ids<Node> {
        Node::range(0..self.gates.len())
    }

    pub fn columns(&self) -> usize {
        self.columns
    }

    #[inline(always)]
    pub fn column_node(&self, column: usize) -> Node {
        Node::new(FIRST_COLUMN + column)
    }

    #[inline(always)]
    pub fn column_of(&self, node: Node) -> Option<usize> {
        Some(node.index().wrapping_sub(FIRST_COLUMN)).filter(|&column| column < self.columns)
    }

    /// Every node except the constant, X and the columns.
    pub fn gates(&self) -> Ids<Node> {
        Node::range(FIRST_COLUMN + self.columns..self.gates.len())
    }

    #[inline(always)]
    pub fn gate(&self, node: Node) -> &NodeGate {
        &self.gates[node]
    }

    /// The gates that read `node`, once for each pin. The constant has none listed.
    #[inline(always)]
    pub fn fanout(&self, node: Node) -> &[Node] {
        self.fanout.of(node)
    }
}
