//! Solves the equations of one load, from its last cycle back to its first.
//!
//! What the later slices need of the ring's state is a debt of at most one equation a stage. Each
//! tester bit on the way back pays off one equation, and is free if it can pay none. So the work
//! is linear in the length of a load, and the load is as short as it can be when the warm-up stops
//! at the first cycle at which an empty ring meets what is left.

use super::design::Linear;
use super::pace::Schedule;
use super::ring::{Ring, RingState};
use super::rows::CareBit;
use crate::gf2::{Basis, Equation, Word};

/// Equations on the state of the ring.
pub type Debt = Vec<Equation<RingState>>;

/// All the loads of one length that hold a cube.
pub struct LoadPlan {
    pub schedule: Schedule,
    pub rounds: usize,
    /// What must hold just after each tester bit enters the ring, from the last bit to the first.
    /// A rule with no terms leaves its bit free.
    rules: Vec<Equation<RingState>>,
    /// What must hold before the first.
    pub debt: Debt,
}

impl LoadPlan {
    /// The plan with no warm-up that meets `needs`, sorted by slice, and ends as `debt` asks.
    pub fn new(design: &Linear, schedule: Schedule, needs: &[CareBit], debt: Debt) -> Option<Self> {
        let (ring, mut cycle) = (&design.ring, 0);
        let rules = Vec::with_capacity(schedule.cycles(0) * ring.injectors.len());
        let mut plan = Self { schedule, rounds: 0, rules, debt };
        for slice in needs.chunk_by(|a, b| a.0.slice == b.0.slice) {
            let due = schedule.after(slice[0].0.slice as usize);
            plan.go_back(ring, due - cycle);
            cycle = due;
            let equation =
                |need: &CareBit| Equation::new(ring.taps[need.0.output as usize], need.1);
            let is_open = |need: &&CareBit| design.zone(need.0) & schedule.open != 0;
            plan.debt.extend(slice.iter().filter(is_open).map(equation));
            if plan.debt.len() > ring.length() {
                plan.debt = independent(&plan.debt)?;
            }
        }
        plan.go_back(ring, schedule.cycles(0) - cycle);
        plan.debt = independent(&plan.debt)?;
        Some(plan)
    }

    /// The shortest plan that starts from an empty ring.
    pub fn from_empty(design: &Linear, schedule: Schedule, needs: &[CareBit]) -> Option<Self> {
        let mut plan = Self::new(design, schedule, needs, Debt::new())?;
        plan.warm_up_while(&design.ring, Self::needs_state);
        Some(plan)
    }

    /// Whether an empty ring fails the debt.
    pub fn needs_state(&self) -> bool {
        self.debt.iter().any(|equation| equation.sums != 0)
    }

    /// Primitive feedback lets any channel reach any state, so enough rounds pay any debt.
    pub fn warm_up_while(&mut self, ring: &Ring, wanted: impl Fn(&Self) -> bool) {
        while wanted(self) {
            self.go_back(ring, self.schedule.round_cycles());
            self.rounds += 1;
        }
    }

    fn go_back(&mut self, ring: &Ring, cycles: usize) {
        for _ in 0..cycles {
            for &injector in ring.injectors.iter().rev() {
                let payer = self.debt.iter().position(|owed| owed.terms.dot(injector));
                let rule = payer.map(|at| self.debt.swap_remove(at)).unwrap_or_default();
                for owed in &mut self.debt[payer.unwrap_or(0)..] {
                    owed.add_when(rule, owed.terms.dot(injector));
                }
                self.rules.push(rule);
            }
            self.debt.iter_mut().for_each(|owed| owed.terms = ring.step_back(owed.terms));
        }
    }

    /// The rules of the cycles that lead to each shift in turn, for [`play`].
    pub fn by_shift(&self, channels: usize) -> impl Iterator<Item = &[Equation<RingState>]> {
        let left = move |shifts| self.rules.len() - channels * self.schedule.cycles_to(shifts);
        (0..self.schedule.shifts(self.rounds)).map(move |i| &self.rules[left(i + 1)..left(i)])
    }
}

/// The same debt with no equation to spare, unless it contradicts itself.
fn independent(debt: &Debt) -> Option<Debt> {
    let mut basis = Basis::default();
    debt.iter().all(|&owed| basis.insert(owed) == 0).then(|| basis.equations().collect())
}

/// How many of these cycles' tester bits are free.
pub fn free_bits(rules: &[Equation<RingState>]) -> usize {
    rules.iter().filter(|rule| rule.terms == 0).count()
}

/// Runs the ring through some cycles. `free` gives the free tester bits, and `send` takes all.
#[inline]
pub fn play(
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
