//! Fills the free tester bits of a plan, and produces its load.
//!
//! A free bit affects every later slice as well as its own. A beam search therefore keeps several
//! ring states, and lets the later slices decide among them.

use super::design::Linear;
use super::plan::{LoadPlan, free_bits, run_cycles};
use super::ring::RingState;
use crate::base::{Random, RngExt};
use crate::cube::ones;
use crate::gf2::{Equation, Word};
use crate::schemes::fill::{Fill, FreeVariables, Slice, ToggleWeights};
use crate::schemes::load::Load;

/// The search visits about this many states in a load, and at most [`MAX_BEAM_WIDTH`] in one shift.
/// In the sweep, neither moved the shift toggles by as much as 0.1%.
const STATES_PER_LOAD: usize = 1 << 13;
const MAX_BEAM_WIDTH: usize = 64;

/// With up to this many free bits before a shift, the search follows every combination. In the
/// sweep, 1 cost 0.1% more shift toggles and 6 saved 0.2%.
const BRANCHING: usize = 3;

/// Returns a plan's load, and the ring state at each of its shifts. `weights` holds a toggle weight
/// for each cell, or is empty.
pub fn fill(
    design: &Linear,
    plan: &LoadPlan,
    mut state: RingState,
    (fill, weights): (Fill, &[i32]),
    random: &mut Random,
) -> (Load, Vec<RingState>) {
    let channels = design.wiring.channels;

    let mut bits = design.header_bits(&plan.schedule);
    let has_choice = plan.by_shift(channels).any(|rules| free_bits(rules) > 0);
    let search = (fill != Fill::Random && has_choice)
        .then(|| FillSearch::run(design, plan, state, fill, weights));
    let shift = |(shift, rules)| {
        let mut chosen = search.as_ref().map(|choices| in_turn(choices[shift]));
        let free = || chosen.as_mut().map_or_else(|| random.random(), |next| next());
        state = run_cycles(&design.ring, rules, state, free, |bit| bits.push(bit));
        state
    };
    let states = plan.by_shift(channels).enumerate().map::<RingState, _>(shift).collect();
    (Load::from_bits(channels, bits), states)
}

fn keep(bits: &mut [u64], mask: &[u64]) {
    bits.iter_mut().zip(mask).for_each(|(word, mask)| *word &= mask);
}

/// Yields the bits of a word, the lowest first, and then zeros.
fn in_turn(mut word: u64) -> impl FnMut() -> bool {
    move || {
        let bit = word & 1 == 1;
        word >>= 1;
        bit
    }
}

/// A node of the beam search: one choice of the free bits up to a shift.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct FillStep {
    cost: usize,
    state: RingState,
    parent: usize,
    /// The values of the free bits since the previous shift.
    chosen: u64,
}

struct FillSearch<'a> {
    design: &'a Linear,
    fill: Fill,
    width: usize,
    nodes: Vec<FillStep>,
    /// The nodes from this one on belong to the latest shift, the cheapest first.
    front: usize,
    variables: FreeVariables,
    /// How each free bit changes the state at the shift.
    effects: Vec<RingState>,
    /// The phase shifter outputs whose zone is enabled.
    open: Vec<u64>,
    /// The output values, and the outputs that differ from what the fill wants.
    values: Vec<u64>,
    mismatches: Vec<u64>,
}

impl<'a> FillSearch<'a> {
    /// Returns the values of the free bits before each shift.
    fn run(
        design: &'a Linear,
        plan: &LoadPlan,
        state: RingState,
        fill: Fill,
        weights: &[i32],
    ) -> Vec<u64> {
        let shifts = plan.schedule.shifts(plan.rounds);
        let (variables, effects) = Default::default();
        let mut search = Self {
            design,
            fill,
            width: (STATES_PER_LOAD / shifts).clamp(1, MAX_BEAM_WIDTH),
            nodes: vec![FillStep { cost: 0, state, parent: 0, chosen: 0 }],
            front: 0,
            variables,
            effects,
            open: design.zones.open_chains(plan.schedule.open),
            values: vec![0; design.shifter_table().words],
            mismatches: vec![0; design.shifter_table().words],
        };
        let places =
            design.places.iter().map(|place| (place.slice as usize, place.output as usize));
        let (weights, no_weights) = (
            ToggleWeights::by_row(design.slices, design.ring.taps.len(), places, weights),
            ToggleWeights::default(),
        );
        for (shift, rules) in plan.by_shift(design.wiring.channels).enumerate() {
            // A transition toggles every cell that it shifts through.
            let travel = (shifts - shift).min(design.slices).div_ceil(design.groups);
            let weight = if matches!(fill, Fill::Aware | Fill::Capture) { travel } else { 1 };
            search.advance(rules, weight, weights.get(shifts - 1 - shift).unwrap_or(&no_weights));
        }
        let mut choices: Vec<_> = search.ancestors(search.front).map(|node| node.chosen).collect();
        choices.reverse();
        choices
    }

    /// A node and its ancestors, one for each shift, the latest first.
    fn ancestors(&self, node: usize) -> impl Iterator<Item = &FillStep> {
        let indices = std::iter::successors(Some(node), |&node| Some(self.nodes[node].parent));
        indices.take_while(|&node| node != 0).map(|node| &self.nodes[node])
    }

    fn advance(&mut self, rules: &[Equation<RingState>], weight: usize, weights: &ToggleWeights) {
        self.find_free_variables(rules);
        let end = self.nodes.len();
        for parent in self.front..end {
            let FillStep { cost, state, .. } = self.nodes[parent];
            let state = run_cycles(&self.design.ring, rules, state, || false, |_| ());
            self.compare(parent, state);
            if !weights.is_empty() {
                self.values.fill(0);
                self.design.shifter_table().add(state, &mut self.values);
                keep(&mut self.values, &self.open);
            }
            let slice =
                Slice { mismatches: &self.mismatches, weight, values: &self.values, weights };
            let choices = if self.effects.len() <= BRANCHING {
                0..=(1 << self.effects.len()) - 1
            } else {
                let settled = self.variables.choose_flips(slice, self.width > 1);
                settled..=settled
            };
            self.nodes.extend(choices.map(|chosen| FillStep {
                cost: cost + self.variables.cost(slice, chosen),
                state: ones(chosen).fold(state, |state, bit| state ^ self.effects[bit]),
                parent,
                chosen,
            }));
        }
        self.front = end;
        self.prune();
    }

    fn find_free_variables(&mut self, rules: &[Equation<RingState>]) {
        let end = |chosen| run_cycles(&self.design.ring, rules, 0, in_turn(chosen), |_| ());
        self.effects.clear();
        self.variables.restart(self.mismatches.len());
        for bit in 0..free_bits(rules).min(FreeVariables::MAX_VARIABLES) {
            self.effects.push(end(1 << bit) ^ end(0));
            let row = self.variables.add();
            self.design.shifter_table().add(self.effects[bit], row);
            keep(row, &self.open);
        }
    }

    fn compare(&mut self, parent: usize, state: RingState) {
        let before = match self.fill {
            Fill::Zero | Fill::One => None,
            _ => self.ancestors(parent).nth(self.design.groups - 1),
        };
        let change = state ^ before.map_or(0, |node| node.state);
        self.mismatches.fill(u64::MAX.when(self.fill == Fill::One));
        self.design.shifter_table().add(change, &mut self.mismatches);
        keep(&mut self.mismatches, &self.open);
    }

    /// Keeps the cheapest nodes that have distinct ring states.
    fn prune(&mut self) {
        let (front, mut kept) = (&mut self.nodes[self.front..], 0);
        front.sort_unstable();
        for at in 0..front.len() {
            if kept < self.width && front[..kept].iter().all(|node| node.state != front[at].state) {
                front[kept] = front[at];
                kept += 1;
            }
        }
        self.nodes.truncate(self.front + kept);
    }
}
