//! Finds the few bits of a test that one fault needs.
//!
//! It simulates the fault afresh, so it is also the check on whatever found the test.

use crate::cube::Cube;
use crate::fault::{Fault, Kind, Lit, Model, Node, Queue};
use super::guide::Guide;
use super::marks::Marks;

/// Columns and their values.
pub type Care = Vec<(usize, bool)>;

pub fn cube_of(care: Care, columns: usize) -> Cube {
    let mut cube = Cube::open(columns);
    care.into_iter().for_each(|(column, value)| cube.set(column, Some(value)));
    cube
}

/// A literal that must hold, in the faulty circuit or in the fault-free one.
#[derive(Clone, Copy)]
struct Need {
    lit: Lit,
    faulty: bool,
}

pub struct Relaxer<'a> {
    model: &'a Model,
    queue: Queue,
    /// The nodes that the fault changes, and what holds for them then, by literal.
    changed: Marks,
    faulty: Vec<bool>,
    /// The nodes already accounted for in the fault-free circuit, and in the faulty one.
    met: [Marks; 2],
    needs: Vec<Need>,
    /// AND gates that either input would keep at 0. They wait, since other needs may decide.
    choices: Vec<Need>,
    /// The probe at which the last fault showed.
    pub probe: Node,
    pub work: u64,
}

impl<'a> Relaxer<'a> {
    pub fn new(model: &'a Model) -> Self {
        let size = model.logic.size();
        Self {
            model,
            queue: Queue::new(size),
            changed: Marks::new(size),
            faulty: vec![false; 2 * size],
            met: [Marks::new(size), Marks::new(size)],
            needs: Vec::new(),
            choices: Vec::new(),
            probe: 0,
            work: 0,
        }
    }

    /// `good` tells what holds under the test, and `settled` what of that is paid for already.
    pub fn relax(
        &mut self,
        fault: &Fault,
        guide: &Guide,
        good: impl Fn(Lit) -> bool,
        settled: impl Fn(Lit) -> bool,
    ) -> Option<Care> {
        let logic = &self.model.logic;
        let sides = self.model.sides(fault.wire);
        let sides = sides.map(|(kind, side)| side ^ (kind == Kind::Xor && !good(side)));
        self.needs.clear();
        self.needs.extend(sides.chain(fault.needs).map(|lit| Need { lit, faulty: false }));
        if !self.needs.iter().all(|need| good(need.lit)) {
            return None;
        }
        let shown = self.failing_probe(fault.stem, &good)?;
        self.needs.extend([Need { lit: shown, faulty: false }, Need { lit: !shown, faulty: true }]);
        self.probe = shown.node();
        self.choices.clear();
        self.met.iter_mut().for_each(Marks::clear);
        let mut care = Care::new();
        while let Some(need) = self.needs.pop().or_else(|| self.choose(guide, &settled)) {
            // Up to the stem the two circuits need the same.
            let (node, faulty) = (need.lit.node(), need.faulty && need.lit.node() > fault.stem);
            let lit = need.lit ^ (need.faulty && node == fault.stem);
            if !faulty && settled(lit) || !self.met[usize::from(faulty)].insert(node) {
                continue;
            }
            self.work += 1;
            let holds = |lit: Lit| if faulty { self.holds(lit, &good) } else { good(lit) };
            let [a, b] = logic.gate(node).inputs;
            let inputs = match logic.gate(node).kind {
                Kind::Leaf => {
                    care.push((logic.column_of(node)?, !lit.inverted()));
                    continue;
                }
                Kind::Xor => [a ^ !holds(a), b ^ !holds(b)],
                _ if !lit.inverted() => [a, b],
                _ if !holds(!a) => [!b, Lit::TRUE],
                _ if !holds(!b) => [!a, Lit::TRUE],
                _ => {
                    self.choices.push(Need { lit, faulty });
                    continue;
                }
            };
            self.needs.extend(inputs.map(|lit| Need { lit, faulty }));
        }
        Some(care)
    }

    fn choose(&mut self, guide: &Guide, settled: impl Fn(Lit) -> bool) -> Option<Need> {
        let Need { lit, faulty } = self.choices.pop()?;
        let price = |input: Lit| match self.met.iter().any(|met| met.has(input.node())) {
            _ if settled(input) => -2.0,
            true => -1.0,
            false => guide.set(input),
        };
        let [a, b] = self.model.logic.gate(lit.node()).inputs;
        Some(Need { lit: if price(!b) < price(!a) { !b } else { !a }, faulty })
    }

    #[inline]
    fn holds(&self, lit: Lit, good: impl Fn(Lit) -> bool) -> bool {
        if self.changed.has(lit.node()) { self.faulty[lit.index()] } else { good(lit) }
    }

    /// The fault-free value of the first probe that inverting `stem` inverts.
    fn failing_probe(&mut self, stem: Node, good: impl Fn(Lit) -> bool) -> Option<Lit> {
        let logic = &self.model.logic;
        self.changed.clear();
        self.queue.clear();
        let (mut out, mut one, mut zero) =
            (Lit::of(stem), good(!Lit::of(stem)), good(Lit::of(stem)));
        loop {
            self.work += 1;
            if logic.gate(out.node()).kind == Kind::Probe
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
                Kind::Xor => (a1 & b0 | a0 & b1, a1 & b1 | a0 & b0),
                _ => (a1 & b1, a0 | b0),
            };
        }
    }
}
