//! Test relaxation: reduces a test to the care bits that one fault needs.
//!
//! It simulates the fault again, so it also checks the search that found the test.

use crate::atpg::marks::Marks;
use crate::cube::Cube;
use crate::fault::{Fault, FaultList, Lit, Node, NodeKind, Queue, Scoap};

/// Care bits, each as a column and its value.
pub type Care = Vec<(usize, bool)>;

pub fn cube_of(care: Care, columns: usize) -> Cube {
    let mut cube = Cube::open(columns);
    care.into_iter().for_each(|(column, value)| cube.set(column, Some(value)));
    cube
}

/// A literal that must hold in the faulty machine or in the good machine.
#[derive(Clone, Copy)]
struct Requirement {
    lit: Lit,
    faulty: bool,
}

pub struct Relaxer<'a> {
    list: &'a FaultList,
    queue: Queue,
    /// The nodes that the fault changes. `faulty` has the truth of their literals under the fault.
    changed: Marks,
    faulty: Vec<bool>,
    /// The nodes that are already justified in the good machine, and in the faulty machine.
    justified: [Marks; 2],
    needs: Vec<Requirement>,
    /// AND gates that either input would hold at 0. They wait, since other needs may justify one.
    choices: Vec<Requirement>,
    /// The observation point at which the last fault was detected.
    pub point: Node,
    pub work: u64,
}

impl<'a> Relaxer<'a> {
    pub fn new(list: &'a FaultList) -> Self {
        let size = list.logic.size();
        Self {
            list,
            queue: Queue::new(size),
            changed: Marks::new(size),
            faulty: vec![false; 2 * size],
            justified: [Marks::new(size), Marks::new(size)],
            needs: Vec::new(),
            choices: Vec::new(),
            point: Node::default(),
            work: 0,
        }
    }

    /// `good` says if a literal holds under the test, and `fixed` if the cube already implies it.
    pub fn relax(
        &mut self,
        fault: &Fault,
        scoap: &Scoap,
        good: impl Fn(Lit) -> bool,
        fixed: impl Fn(Lit) -> bool,
    ) -> Option<Care> {
        let logic = &self.list.logic;
        let sides = self.list.side_inputs(fault.line);
        let sides = sides.map(|(kind, side)| side ^ (kind == NodeKind::Xor && !good(side)));
        self.needs.clear();
        self.needs.extend(sides.chain(fault.needs).map(|lit| Requirement { lit, faulty: false }));
        if !self.needs.iter().all(|need| good(need.lit)) {
            return None;
        }
        let detected = self.failing_point(fault.stem, &good)?;
        self.needs.extend([
            Requirement { lit: detected, faulty: false },
            Requirement { lit: !detected, faulty: true },
        ]);
        self.point = detected.node();
        self.choices.clear();
        self.justified.iter_mut().for_each(Marks::clear);
        let mut care = Care::new();
        while let Some(need) = self.needs.pop().or_else(|| self.choose(scoap, &fixed)) {
            // Before the stem, the faulty machine equals the good machine.
            let (node, faulty) = (need.lit.node(), need.faulty && need.lit.node() > fault.stem);
            let lit = need.lit ^ (need.faulty && node == fault.stem);
            if !faulty && fixed(lit) || !self.justified[usize::from(faulty)].insert(node) {
                continue;
            }
            self.work += 1;
            let holds = |lit: Lit| if faulty { self.holds(lit, &good) } else { good(lit) };
            let [a, b] = logic.gate(node).inputs;
            let inputs = match logic.gate(node).kind {
                NodeKind::Input => {
                    care.push((logic.column_of(node)?, !lit.inverted()));
                    continue;
                }
                NodeKind::Xor => [a ^ !holds(a), b ^ !holds(b)],
                _ if !lit.inverted() => [a, b],
                _ if !holds(!a) => [!b, Lit::TRUE],
                _ if !holds(!b) => [!a, Lit::TRUE],
                _ => {
                    self.choices.push(Requirement { lit, faulty });
                    continue;
                }
            };
            self.needs.extend(inputs.map(|lit| Requirement { lit, faulty }));
        }
        Some(care)
    }

    fn choose(&mut self, scoap: &Scoap, fixed: impl Fn(Lit) -> bool) -> Option<Requirement> {
        let Requirement { lit, faulty } = self.choices.pop()?;
        let cost = |input: Lit| match self.justified.iter().any(|it| it.has(input.node())) {
            _ if fixed(input) => -2.0,
            true => -1.0,
            false => scoap.control_cost(input),
        };
        let [a, b] = self.list.logic.gate(lit.node()).inputs;
        Some(Requirement { lit: if cost(!b) < cost(!a) { !b } else { !a }, faulty })
    }

    #[inline]
    fn holds(&self, lit: Lit, good: impl Fn(Lit) -> bool) -> bool {
        if self.changed.has(lit.node()) { self.faulty[lit.index()] } else { good(lit) }
    }

    /// Finds the first observation point that inverting `stem` inverts, and returns its good value.
    fn failing_point(&mut self, stem: Node, good: impl Fn(Lit) -> bool) -> Option<Lit> {
        let logic = &self.list.logic;
        self.changed.clear();
        self.queue.clear();
        let (mut out, mut one, mut zero) =
            (Lit::of(stem), good(!Lit::of(stem)), good(Lit::of(stem)));
        loop {
            self.work += 1;
            if logic.gate(out.node()).kind == NodeKind::ObservationPoint
                && (one && good(!out) || zero && good(out))
            {
                return Some(out ^ one);
            }
            if (one, zero) != (good(out), good(!out)) {
                self.changed.insert(out.node());
                (self.faulty[out.index()], self.faulty[(!out).index()]) = (one, zero);
                self.queue.extend(logic.fanout(out.node()));
            }
            out = Lit::of(self.queue.pop()?);
            let [a, b] = logic.gate(out.node()).inputs;
            let [a1, a0, b1, b0] = [a, !a, b, !b].map(|lit| self.holds(lit, &good));
            (one, zero) = match logic.gate(out.node()).kind {
                NodeKind::Xor => (a1 & b0 | a0 & b1, a1 & b1 | a0 & b0),
                _ => (a1 & b1, a0 | b0),
            };
        }
    }
}
