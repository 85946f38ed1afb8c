//! Checks two functions for equivalence, by structural hashing and then by SAT.

use rustc_hash::FxHashMap;

use crate::circuit::{Circuit, Net, Op};

/// A node's number, counted from 1. A negative number is its complement.
pub type SatLiteral = i32;

pub const TRUE: SatLiteral = 1;

/// The SAT conflict limit of one proof. Insertion changes only a few gates around each pin, so a
/// proof that needs this many has gone wrong.
const MAX_CONFLICTS: i32 = 1_000_000;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum MiterNode {
    Variable,
    And(SatLiteral, SatLiteral),
    Xor(SatLiteral, SatLiteral),
}

/// Both circuits as one graph, in which identical gates share a node.
pub struct Miter {
    nodes: Vec<MiterNode>,
    shared: FxHashMap<MiterNode, SatLiteral>,
    variables: FxHashMap<String, SatLiteral>,
    solver: cadical::Solver,
    /// For each node, whether the solver has its clauses.
    encoded: Vec<bool>,
}

impl Miter {
    pub fn new() -> Self {
        let mut solver = cadical::Solver::new();
        solver.add_clause([TRUE]);
        let (shared, variables, encoded) = Default::default();
        Self { nodes: vec![MiterNode::Variable; 2], shared, variables, solver, encoded }
    }

    /// Adds `circuit` and returns each net's literal. Columns of the same name share a variable.
    pub fn add(
        &mut self,
        circuit: &Circuit,
        names: impl Iterator<Item = String>,
    ) -> Vec<SatLiteral> {
        let mut values = vec![-TRUE; circuit.nets().len()];
        for (net, name) in circuit.columns().zip(names) {
            values[net] = self.variable(name);
        }
        for net in circuit.nets() {
            let gate = circuit.gate(net);
            let inputs = circuit.fanin(net).iter().map(|&input: &Net| values[input]);
            let value = match gate.op {
                Op::Source => continue,
                Op::Unknown => unreachable!("every source of a key point circuit is a column"),
                Op::And => inputs.fold(TRUE, |all, input| self.and(all, input)),
                Op::Or => -inputs.fold(TRUE, |none, input| self.and(none, -input)),
                Op::Zero | Op::Xor => inputs.fold(-TRUE, |odd, input| self.xor(odd, input)),
            };
            values[net] = if gate.inverts { -value } else { value };
        }
        values
    }

    pub fn variable(&mut self, name: String) -> SatLiteral {
        *self.variables.entry(name).or_insert_with(|| {
            self.nodes.push(MiterNode::Variable);
            self.nodes.len() as SatLiteral - 1
        })
    }

    pub fn proves_equal(&mut self, a: SatLiteral, b: SatLiteral) -> bool {
        let differs = self.xor(a, b);
        if differs == -TRUE {
            return true;
        }
        self.encode(differs);
        self.solver.set_limit("conflicts", MAX_CONFLICTS).expect("CaDiCaL has this limit");
        self.solver.solve_with([differs]) == Some(false)
    }

    pub fn and(&mut self, a: SatLiteral, b: SatLiteral) -> SatLiteral {
        match () {
            _ if a == -TRUE || b == -TRUE || a == -b => -TRUE,
            _ if a == TRUE || a == b => b,
            _ if b == TRUE => a,
            _ => self.node(MiterNode::And(a.min(b), a.max(b))),
        }
    }

    pub fn xor(&mut self, a: SatLiteral, b: SatLiteral) -> SatLiteral {
        let (low, high) = (a.abs().min(b.abs()), a.abs().max(b.abs()));
        let plain = match () {
            _ if low == high => -TRUE,
            _ if low == TRUE => -high,
            _ => self.node(MiterNode::Xor(low, high)),
        };
        plain * a.signum() * b.signum()
    }

    fn node(&mut self, node: MiterNode) -> SatLiteral {
        *self.shared.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            self.nodes.len() as SatLiteral - 1
        })
    }

    /// Gives the solver the clauses that it still lacks for the fan-in cone of `root`.
    fn encode(&mut self, root: SatLiteral) {
        self.encoded.resize(self.nodes.len(), false);
        let mut open = vec![root];
        while let Some(out) = open.pop().map(SatLiteral::abs) {
            if std::mem::replace(&mut self.encoded[out as usize], true) {
                continue;
            }
            let (a, b, clauses) = match self.nodes[out as usize] {
                MiterNode::Variable => continue,
                MiterNode::And(a, b) => (a, b, vec![[-out, a, a], [-out, b, b], [out, -a, -b]]),
                MiterNode::Xor(a, b) => {
                    (a, b, vec![[-out, a, b], [-out, -a, -b], [out, -a, b], [out, a, -b]])
                }
            };
            clauses.into_iter().for_each(|clause| self.solver.add_clause(clause));
            open.extend([a, b]);
        }
    }
}
