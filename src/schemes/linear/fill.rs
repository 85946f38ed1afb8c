//! Gives values to the free tester bits of a plan.
//!
//! A bit that suits its own slice goes on to stir all later ones, so the search keeps several
//! states of the ring alive and lets those slices decide between them.

use bitvec::field::BitField;

use super::design::Linear;
use super::plan::{LoadPlan, free_bits, play};
use super::ring::RingState;
use crate::base::{Random, RngExt};
use crate::cube::{Bits, ones};
use crate::gf2::{Equation, Word};
use crate::schemes::fill::{Fill, Freedom, Slice, ToggleWeights};
use crate::schemes::load::Load;

/// The search looks at about this many states in a load, and at most [`WIDEST`] for one shift.
const EFFORT: usize = 1 << 13;
const WIDEST: usize = 64;

/// Up to this many free bits before a shift, the search follows every combination.
const BRANCHING: usize = 3;

/// A plan's load, and the state of the ring at each of its shifts. `weights` has one for each cell,
/// or none.
pub fn fill(
    design: &Linear,
    plan: &LoadPlan,
    mut state: RingState,
    (fill, weights): (Fill, &[i32]),
    random: &mut Random,
) -> (Load, Vec<RingState>) {
    let channels = design.wiring.channels;
    let mut bits = Bits::new();
    let pace = design.header.iter().flat_map(|header| header.words(plan.schedule.pace));
    for word in pace.chain(design.zones.words(plan.schedule.open, channels)) {
        let start = bits.len();
        bits.resize(start + channels, false);
        bits[start..].store_le(word);
    }
    let has_choice = plan.by_shift(channels).any(|rules| free_bits(rules) > 0);
    let search = (fill != Fill::Random && has_choice)
        .then(|| FillSearch::run(design, plan, state, fill, weights));
    let shift = |(shift, rules)| {
        let mut chosen = search.as_ref().map(|choices| in_turn(choices[shift]));
        let free = || chosen.as_mut().map_or_else(|| random.random(), |next| next());
        state = play(&design.ring, rules, state, free, |bit| bits.push(bit));
        state
    };
    let states = plan.by_shift(channels).enumerate().map::<RingState, _>(shift).collect();
    (Load::from_bits(channels, bits), states)
}

fn keep(bits: &mut [u64], mask: &[u64]) {
    bits.iter_mut().zip(mask).for_each(|(word, mask)| *word &= mask);
}

/// The bits of a word from the lowest, and then zeros.
fn in_turn(mut word: u64) -> impl FnMut() -> bool {
    move || {
        let bit = word & 1 == 1;
        word >>= 1;
        bit
    }
}

/// One way to reach a shift.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct FillStep {
    cost: usize,
    state: RingState,
    parent: usize,
    /// The free bits since the shift before.
    chosen: u64,
}

struct FillSearch<'a> {
    design: &'a Linear,
    fill: Fill,
    width: usize,
    nodes: Vec<FillStep>,
    /// The nodes from this one on belong to the latest shift, the cheapest first.
    front: usize,
    freedom: Freedom,
    /// How each free bit changes the state at the shift.
    effects: Vec<RingState>,
    /// The outputs that reach their chains.
    open: Vec<u64>,
    /// The outputs, and those of them that are not as the fill wants them.
    values: Vec<u64>,
    wrong: Vec<u64>,
}

impl<'a> FillSearch<'a> {
    /// The free bits before each shift.
    fn run(
        design: &'a Linear,
        plan: &LoadPlan,
        state: RingState,
        fill: Fill,
        weights: &[i32],
    ) -> Vec<u64> {
        let shifts = plan.schedule.shifts(plan.rounds);
        let (freedom, effects) = Default::default();
        let mut search = Self {
            design,
            fill,
            width: (EFFORT / shifts).clamp(1, WIDEST),
            nodes: vec![FillStep { cost: 0, state, parent: 0, chosen: 0 }],
            front: 0,
            freedom,
            effects,
            open: design.zones.open_chains(plan.schedule.open),
            values: vec![0; design.slices().words],
            wrong: vec![0; design.slices().words],
        };
        let places = design.spots.iter().map(|spot| (spot.slice as usize, spot.output as usize));
        let (weights, slack) = (
            ToggleWeights::by_row(design.slices, design.ring.taps.len(), places, weights),
            ToggleWeights::default(),
        );
        for (shift, rules) in plan.by_shift(design.wiring.channels).enumerate() {
            // A transition toggles every cell that it passes on the way to its place.
            let passes = (shifts - shift).min(design.slices).div_ceil(design.groups);
            let weight = if matches!(fill, Fill::Aware | Fill::Capture) { passes } else { 1 };
            search.advance(rules, weight, weights.get(shifts - 1 - shift).unwrap_or(&slack));
        }
        let mut choices: Vec<_> = search.lineage(search.front).map(|node| node.chosen).collect();
        choices.reverse();
        choices
    }

    /// A node and those that led to it, one for each shift.
    fn lineage(&self, node: usize) -> impl Iterator<Item = &FillStep> {
        let indices = std::iter::successors(Some(node), |&node| Some(self.nodes[node].parent));
        indices.take_while(|&node| node != 0).map(|node| &self.nodes[node])
    }

    fn advance(&mut self, rules: &[Equation<RingState>], weight: usize, weights: &ToggleWeights) {
        self.find_freedom(rules);
        let end = self.nodes.len();
        for parent in self.front..end {
            let FillStep { cost, state, .. } = self.nodes[parent];
            let state = play(&self.design.ring, rules, state, || false, |_| ());
            self.compare(parent, state);
            if !weights.is_slack() {
                self.values.fill(0);
                self.design.slices().add(state, &mut self.values);
                keep(&mut self.values, &self.open);
            }
            let slice = Slice { wrong: &self.wrong, weight, values: &self.values, weights };
            let choices = if self.effects.len() <= BRANCHING {
                0..=(1 << self.effects.len()) - 1
            } else {
                let settled = self.freedom.settle(slice, self.width > 1);
                settled..=settled
            };
            self.nodes.extend(choices.map(|chosen| FillStep {
                cost: cost + self.freedom.cost(slice, chosen),
                state: ones(chosen).fold(state, |state, bit| state ^ self.effects[bit]),
                parent,
                chosen,
            }));
        }
        self.front = end;
        self.prune();
    }

    fn find_freedom(&mut self, rules: &[Equation<RingState>]) {
        let end = |chosen| play(&self.design.ring, rules, 0, in_turn(chosen), |_| ());
        self.effects.clear();
        self.freedom.restart(self.wrong.len());
        for bit in 0..free_bits(rules).min(Freedom::MAX_VARIABLES) {
            self.effects.push(end(1 << bit) ^ end(0));
            let row = self.freedom.add();
            self.design.slices().add(self.effects[bit], row);
            keep(row, &self.open);
        }
    }

    fn compare(&mut self, parent: usize, state: RingState) {
        let before = match self.fill {
            Fill::Zero | Fill::One => None,
            _ => self.lineage(parent).nth(self.design.groups - 1),
        };
        let change = state ^ before.map_or(0, |node| node.state);
        self.wrong.fill(u64::MAX.when(self.fill == Fill::One));
        self.design.slices().add(change, &mut self.wrong);
        keep(&mut self.wrong, &self.open);
    }

    /// Keeps the cheapest ways to different states.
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
