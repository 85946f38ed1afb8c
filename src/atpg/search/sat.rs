//! SAT-based ATPG with CaDiCaL, for the faults that the structural search cannot decide.
//!
//! A node has one literal for "is 1" and one for "is 0". They are each other's complement unless
//! an X can reach the node, so the formula is exact for three-valued simulation.

use std::collections::BTreeSet;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::parity::{Parity, cancels, conditions, is_contradictory};
use super::relax::Care;
use super::result::SearchResult;
use crate::fault::{Fault, FaultList, Lit, Node, NodeGraph, NodeKind};

/// The conflicts after which a fault is aborted. It was not swept, but it leaves no stuck-at fault
/// aborted in the benchmarks of `docs/atpg.md`.
pub const SAT_CONFLICTS: i32 = 500_000;

/// The nodes and the conflicts of a proof from the logic near a fault. They only bound the work.
const WINDOW_NODES: usize = 48;
const WINDOW_CONFLICTS: i32 = 100;

const TRUE: i32 = 1;

/// The dual-rail literals of a node: whether it is 1, and whether it is 0.
type Rails = [i32; 2];

/// The test is not minimal: it sets every column that the formula mentions.
pub fn solve(list: &FaultList, fault: &Fault, forbidden: &[Care], conflicts: i32) -> SearchResult {
    let logic = &list.logic;
    if list.has_unknowns() && is_hidden_nearby(list, fault) {
        return SearchResult::None;
    }
    let mut formula = Formula::new(logic);
    for (kind, side) in
        list.side_inputs(fault.line).chain(fault.needs.map(|lit| (NodeKind::And, lit)))
    {
        let [one, zero] = formula.good(side);
        formula.solver.add_clause([one, if kind == NodeKind::Xor { zero } else { one }]);
    }
    for care in forbidden {
        let other = |&(column, value): &(usize, bool)| Lit::is(logic.column_node(column), !value);
        let clause: Vec<i32> = care.iter().map(|bit| formula.good(other(bit))[0]).collect();
        formula.solver.add_clause(clause);
    }
    formula.require_path(fault.stem);
    let parities = formula.parities();
    let good = |node: Node| parities[&node];
    if is_contradictory(list, fault, good) || cancels(logic, fault.stem, good, &mut 0) {
        return SearchResult::None;
    }
    formula.solver.set_limit("conflicts", conflicts).expect("CaDiCaL has this limit");
    match formula.solver.solve() {
        None => SearchResult::Undecided,
        Some(false) => SearchResult::None,
        Some(true) => {
            let bit = |&(column, variable)| (column, formula.solver.value(variable) == Some(true));
            SearchResult::Test(formula.columns.iter().map(bit).collect())
        }
    }
}

/// Whether it is proved that no pattern makes `lit` true.
pub fn never_holds(list: &FaultList, lit: Lit) -> bool {
    let mut formula = Formula::new(&list.logic);
    let [is_true, _] = formula.good(lit);
    formula.solver.add_clause([is_true]);
    formula.solver.set_limit("conflicts", SAT_CONFLICTS).expect("CaDiCaL has this limit");
    formula.solver.solve() == Some(false)
}

/// Whether the logic near `fault` proves that it has no test. The work does not grow with the
/// circuit: every node further away may take any value, and counts as observed.
pub fn is_redundant_nearby(list: &FaultList, fault: &Fault) -> bool {
    let mut formula = Formula::new(&list.logic);
    formula.window = Some(window(&list.logic, fault));
    // A test must work for either value of X, so X can be a free variable too.
    formula.good.remove(&Lit::UNKNOWN.node());
    has_no_test(formula, list, fault)
}

/// Whether a small fan-out cone and the gates that feed it prove that `fault` has no test. Unlike
/// [`is_redundant_nearby`], this sees an X that hides the fault, since it follows every path.
fn is_hidden_nearby(list: &FaultList, fault: &Fault) -> bool {
    let logic = &list.logic;
    let readers = |node: Node| logic.fanout(node).iter().copied().take(WINDOW_NODES);
    let cone = nearest(vec![fault.stem], WINDOW_NODES, readers);
    if cone.len() >= WINDOW_NODES {
        return false;
    }
    let window = nearest(cone, 2 * WINDOW_NODES, |node| logic.gate(node).inputs.map(Lit::node));
    let formula = Formula { window: Some(window.into_iter().collect()), ..Formula::new(logic) };
    has_no_test(formula, list, fault)
}

fn has_no_test(mut formula: Formula, list: &FaultList, fault: &Fault) -> bool {
    for lit in conditions(list, fault) {
        let [is_true, _] = formula.good(lit);
        formula.solver.add_clause([is_true]);
    }
    formula.require_path(fault.stem);
    formula.solver.set_limit("conflicts", WINDOW_CONFLICTS).expect("CaDiCaL has this limit");
    formula.solver.solve() == Some(false)
}

/// The nodes nearest to a fault, through both the inputs and the readers of gates.
fn window(logic: &NodeGraph, fault: &Fault) -> FxHashSet<Node> {
    let neighbours = |node: Node| {
        let readers = logic.fanout(node).iter().copied().take(WINDOW_NODES / 4);
        logic.gate(node).inputs.map(Lit::node).into_iter().chain(readers)
    };
    let found = nearest(vec![fault.line.node], WINDOW_NODES, neighbours);
    found.into_iter().filter(|&node| node != Lit::UNKNOWN.node()).collect()
}

/// Adds to `found`, breadth first, until it has at least `most` nodes or all that can be reached.
fn nearest<I: IntoIterator<Item = Node>>(
    mut found: Vec<Node>,
    most: usize,
    neighbours: impl Fn(Node) -> I,
) -> Vec<Node> {
    let mut next = 0;
    while let Some(&node) = found.get(next).filter(|_| found.len() < most) {
        for near in neighbours(node) {
            if !found.contains(&near) {
                found.push(near);
            }
        }
        next += 1;
    }
    found
}

struct Formula<'a> {
    logic: &'a NodeGraph,
    solver: cadical::Solver,
    variables: i32,
    good: FxHashMap<Node, Rails>,
    /// The gates encoded so far, so that a good and a faulty gate with equal inputs are shared.
    gates: FxHashMap<(NodeKind, [i32; 2]), i32>,
    columns: Vec<(usize, i32)>,
    /// If given, only the gates of these nodes are encoded.
    window: Option<FxHashSet<Node>>,
}

impl<'a> Formula<'a> {
    fn new(logic: &'a NodeGraph) -> Self {
        let mut solver = cadical::Solver::new();
        solver.add_clause([TRUE]);
        let good = [(Lit::FALSE.node(), [-TRUE, TRUE]), (Lit::UNKNOWN.node(), [-TRUE, -TRUE])];
        let (good, gates) = (good.into_iter().collect(), FxHashMap::default());
        Self { logic, solver, variables: TRUE, good, gates, columns: Vec::new(), window: None }
    }

    fn is_outside(&self, node: Node) -> bool {
        self.window.as_ref().is_some_and(|window| !window.contains(&node))
    }

    fn variable(&mut self) -> i32 {
        self.variables += 1;
        self.variables
    }

    /// The parity of each node that has been encoded.
    fn parities(&self) -> FxHashMap<Node, Parity> {
        let mut parities = FxHashMap::default();
        for &node in self.good.keys().sorted_unstable() {
            parities.insert(node, Parity::of(self.logic, node, |input| parities[&input]));
        }
        parities
    }

    /// Requires a path from `stem` to an observation point on which good and faulty values differ.
    fn require_path(&mut self, stem: Node) {
        let (mut waiting, mut cone) = (BTreeSet::from([stem]), Vec::new());
        let mut copies = FxHashMap::<Node, (Rails, i32)>::default();
        while let Some(node) = waiting.pop_first() {
            let good = self.good(Lit::of(node));
            let faulty = if node == stem {
                [good[1], good[0]]
            } else {
                let inputs =
                    self.logic.gate(node).inputs.map(|lit| match copies.get(&lit.node()) {
                        Some(&(rails, _)) => signed(rails, lit),
                        None => self.good(lit),
                    });
                self.gate(node, inputs)
            };
            let on_path = self.variable();
            self.solver.add_clause([-on_path, good[0], faulty[0]]);
            self.solver.add_clause([-on_path, good[1], faulty[1]]);
            copies.insert(node, (faulty, on_path));
            // A path that can leave the window ends here.
            if !self.logic.fanout(node).iter().any(|&reader| self.is_outside(reader)) {
                waiting.extend(self.logic.fanout(node));
                cone.push(node);
            }
        }
        for node in cone
            .into_iter()
            .filter(|&node| self.logic.gate(node).kind != NodeKind::ObservationPoint)
        {
            let onward = self.logic.fanout(node).iter().map(|reader| copies[reader].1);
            self.solver.add_clause(onward.chain([-copies[&node].1]));
        }
        self.solver.add_clause([copies[&stem].1]);
    }

    fn good(&mut self, lit: Lit) -> Rails {
        let mut stack = vec![lit.node()];
        while let Some(&node) = stack.last() {
            let inputs = self.logic.gate(node).inputs;
            if self.good.contains_key(&node) {
                stack.pop();
            } else if let Some(column) = self.logic.column_of(node) {
                let variable = self.variable();
                self.columns.push((column, variable));
                self.good.insert(node, [variable, -variable]);
            } else if self.is_outside(node) {
                let variable = self.variable();
                self.good.insert(node, [variable, -variable]);
            } else if let Some(input) = inputs.iter().find(|i| !self.good.contains_key(&i.node())) {
                stack.push(input.node());
            } else {
                let rails = self.gate(node, inputs.map(|lit| signed(self.good[&lit.node()], lit)));
                self.good.insert(node, rails);
            }
        }
        signed(self.good[&lit.node()], lit)
    }

    fn gate(&mut self, node: Node, [[a1, a0], [b1, b0]]: [Rails; 2]) -> Rails {
        if self.logic.gate(node).kind != NodeKind::Xor {
            [self.and(a1, b1), -self.and(-a0, -b0)]
        } else if a1 == -a0 && b1 == -b0 {
            let out = self.xor(a1, b1);
            [out, -out]
        } else {
            [[b0, b1], [b1, b0]].map(|[with_one, with_zero]| {
                let (first, second) = (self.and(a1, with_one), self.and(a0, with_zero));
                -self.and(-first, -second)
            })
        }
    }

    fn and(&mut self, a: i32, b: i32) -> i32 {
        if a == TRUE || b == TRUE {
            return if a == TRUE { b } else { a };
        }
        self.define(NodeKind::And, [a, b], |out| [[-out, a, a], [-out, b, b], [out, -a, -b]])
    }

    fn xor(&mut self, a: i32, b: i32) -> i32 {
        let clauses = |out: i32| [[-out, a, b], [-out, -a, -b], [out, -a, b], [out, a, -b]];
        self.define(NodeKind::Xor, [a, b], clauses)
    }

    fn define<const N: usize>(
        &mut self,
        kind: NodeKind,
        [a, b]: [i32; 2],
        clauses: impl Fn(i32) -> [[i32; 3]; N],
    ) -> i32 {
        let fresh = self.variables + 1;
        let out = *self.gates.entry((kind, [a.min(b), a.max(b)])).or_insert(fresh);
        if out == fresh {
            self.variables = fresh;
            clauses(out).into_iter().for_each(|clause| self.solver.add_clause(clause));
        }
        out
    }
}

fn signed([one, zero]: Rails, lit: Lit) -> Rails {
    if lit.inverted() { [zero, one] } else { [one, zero] }
}

#[cfg(test)]
mod tests {
    use itertools::iproduct;

    use super::*;
    use crate::fault::FaultModel::{StuckAt, Transition};
    use crate::fault::testing::{every_pattern, random_circuit};
    use crate::fault::{Observability, Stimuli, first_detections};

    #[test]
    fn a_fault_that_is_hidden_nearby_has_no_test() {
        let (patterns, mut hidden) = (every_pattern(8), 0);
        // These seeds give X sources, and the circuits are larger than a window.
        for (seed, kind) in iproduct!([0, 1, 7, 8, 14, 15], [StuckAt, Transition]) {
            let list = FaultList::new(&random_circuit(seed, 8, 200), kind, &[]);
            let (all, stimuli) = (list.ids().collect_vec(), Stimuli::Given(&patterns));
            let first = first_detections(&list, &all, stimuli, &Observability::default());
            for id in list.ids().filter(|&id| is_hidden_nearby(&list, list.fault(id))) {
                assert!(first[id].is_none(), "seed {seed}, {:?}", list.origins[id]);
                hidden += 1;
            }
        }
        assert!(hidden > 100, "{hidden}");
    }
}
