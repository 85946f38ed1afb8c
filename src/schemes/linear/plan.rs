//! Solves the equations of one load, from its last cycle back to its first.
//!
//! The later slices constrain the ring's state by at most one pending equation for each stage.
//! Going back in time, each tester bit solves one pending equation, or is free if it appears in
//! none. The work is therefore linear in the length of the load. The load is shortest if the
//! warm-up ends as soon as a cleared ring satisfies the remaining equations.

use super::design::{CareBit, Linear};
use super::pace::Schedule;
use super::ring::{Ring, RingState};
use crate::gf2::{Basis, Equation, Word};

pub type Pending = Vec<Equation<RingState>>;

/// All loads of one length that produce a cube. The fill picks one of them.
pub struct LoadPlan {
    pub schedule: Schedule,
    pub rounds: usize,
    /// The equation that must hold just after each tester bit enters the ring, from the last bit to
    /// the first. A rule with no terms leaves its bit free.
    pub rules: Vec<Equation<RingState>>,
    /// The equations that the ring's state must satisfy before the first tester bit.
    pub pending: Pending,
}

impl LoadPlan {
    /// A plan with no warm-up for `care`, sorted by slice, whose final state satisfies `pending`.
    pub fn new(
        design: &Linear,
        schedule: Schedule,
        care: &[CareBit],
        pending: Pending,
    ) -> Option<Self> {
        let (ring, mut cycle) = (&design.ring, 0);
        let rules = Vec::with_capacity(schedule.cycles(0) * ring.injectors.len());
        let mut plan = Self { schedule, rounds: 0, rules, pending };
        for slice in care.chunk_by(|a, b| a.0.slice == b.0.slice) {
            let due = schedule.after(slice[0].0.slice as usize);
            plan.go_back(ring, due - cycle);
            cycle = due;
            let equation = |bit: &CareBit| Equation::new(ring.taps[bit.0.output as usize], bit.1);
            let is_open = |bit: &&CareBit| design.zone(bit.0) & schedule.open != 0;
            plan.pending.extend(slice.iter().filter(is_open).map(equation));
            if plan.pending.len() > ring.length() {
                plan.pending = independent(&plan.pending)?;
            }
        }
        plan.go_back(ring, schedule.cycles(0) - cycle);
        plan.pending = independent(&plan.pending)?;
        Some(plan)
    }

    /// The shortest plan that starts from a cleared ring.
    pub fn from_empty(design: &Linear, schedule: Schedule, care: &[CareBit]) -> Option<Self> {
        let mut plan = Self::new(design, schedule, care, Pending::new())?;
        plan.warm_up_while(&design.ring, Self::needs_state);
        Some(plan)
    }

    /// Whether a cleared ring fails to satisfy the pending equations.
    pub fn needs_state(&self) -> bool {
        self.pending.iter().any(|equation| equation.sums != 0)
    }

    /// Adds warm-up. With primitive feedback, enough rounds always solve every pending equation.
    pub fn warm_up_while(&mut self, ring: &Ring, wanted: impl Fn(&Self) -> bool) {
        while wanted(self) {
            self.go_back(ring, self.schedule.round_cycles());
            self.rounds += 1;
        }
    }

    fn go_back(&mut self, ring: &Ring, cycles: usize) {
        for _ in 0..cycles {
            for &injector in ring.injectors.iter().rev() {
                let pivot = self.pending.iter().position(|other| other.terms.dot(injector));
                let rule = pivot.map(|at| self.pending.swap_remove(at)).unwrap_or_default();
                for other in &mut self.pending[pivot.unwrap_or(0)..] {
                    other.add_when(rule, other.terms.dot(injector));
                }
                self.rules.push(rule);
            }
            self.pending.iter_mut().for_each(|other| other.terms = ring.step_back(other.terms));
        }
    }

    /// The rules for the cycles before each shift in turn, as [`run_cycles`] takes them.
    pub fn by_shift(&self, channels: usize) -> impl Iterator<Item = &[Equation<RingState>]> {
        let left = move |shifts| self.rules.len() - channels * self.schedule.cycles_to(shifts);
        (0..self.schedule.shifts(self.rounds)).map(move |i| &self.rules[left(i + 1)..left(i)])
    }
}

/// Removes the dependent equations, or returns `None` if they contradict one another.
fn independent(pending: &Pending) -> Option<Pending> {
    let mut basis = Basis::default();
    pending.iter().all(|&other| basis.insert(other) == 0).then(|| basis.equations().collect())
}

/// How many of these cycles' tester bits are free.
pub fn free_bits(rules: &[Equation<RingState>]) -> usize {
    rules.iter().filter(|rule| rule.terms == 0).count()
}

/// Runs the ring under `rules`. `free` supplies the free tester bits, and `send` receives all bits.
#[inline]
pub fn run_cycles(
    ring: &Ring,
    rules: &[Equation<RingState>],
    mut state: RingState,
    mut free: impl FnMut() -> bool,
    mut send: impl FnMut(bool),
) -> RingState {
    for cycle in rules.rchunks_exact(ring.injectors.len()) {
        state = ring.step(state);
        for (rule, injector) in cycle.iter().rev().zip(&ring.injectors) {
            let bit =
                if rule.terms == 0 { free() } else { rule.terms.dot(state) != (rule.sums != 0) };
            state ^= injector.when(bit);
            send(bit);
        }
    }
    state
}
