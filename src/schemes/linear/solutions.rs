//! Random solutions of one plan by back-substitution, with one solution in each lane of a word.

use super::design::Linear;
use super::plan::LoadPlan;
use super::ring::RingState;
use crate::base::{Random, RngExt};
use crate::cube::{Cube, ones, pack};
use crate::gf2::Word;
use crate::schemes::load::{Filled, Load};

const STAGES: usize = RingState::BITS as usize;

pub struct Solutions {
    /// The tester bits after the header, in the order in which they are sent.
    bits: Vec<u64>,
    pub cells: Vec<u64>,
}

impl Solutions {
    /// Lane `i` has `rounds[i]` rounds of warm-up, and zeros before them.
    pub fn new(design: &Linear, plan: &LoadPlan, rounds: &[usize], random: &mut Random) -> Self {
        let (ring, channels) = (&design.ring, design.wiring.channels);
        let (mut state, mut bits) = ([0u64; STAGES], Vec::with_capacity(plan.rules.len()));
        let mut states = Vec::with_capacity(design.slices);
        let (mut started, shifts) = (0, plan.schedule.shifts(plan.rounds));
        for (shift, rules) in plan.by_shift(channels).enumerate() {
            if shift + design.slices <= shifts {
                started = pack(rounds, |&it| plan.schedule.shifts(it) + shift >= shifts)[0];
            }
            for cycle in rules.rchunks_exact(channels) {
                let before = state;
                state[0] = 0;
                state[1..].copy_from_slice(&before[..STAGES - 1]);
                for &(from, to) in &ring.feedback {
                    state[to.ilog2() as usize] ^= before[from.ilog2() as usize];
                }
                for (rule, &injector) in cycle.iter().rev().zip(&ring.injectors) {
                    let bit = match rule.terms {
                        0 => random.random::<u64>() & started,
                        terms => stages(terms)
                            .fold(u64::MAX.when(rule.sums != 0), |sum, stage| sum ^ state[stage]),
                    };
                    stages(injector).for_each(|stage| state[stage] ^= bit);
                    bits.push(bit);
                }
            }
            if shift + design.slices >= shifts {
                states.push(state);
            }
        }
        Self { bits, cells: cells(design, plan, &states) }
    }

    /// The load of each lane. `plan` and `rounds` are those that the solutions were made from.
    pub fn loads(&self, design: &Linear, plan: &LoadPlan, rounds: &[usize]) -> Vec<Filled> {
        let channels = design.wiring.channels;
        let load = |(lane, (&rounds, cells)): (usize, (&usize, Cube))| {
            let own = &self.bits[self.bits.len() - channels * plan.schedule.cycles(rounds)..];
            let mut bits = design.header_bits(&plan.schedule);
            bits.extend(own.iter().map(|lanes| lanes >> lane & 1 == 1));
            Filled { load: Load::from_bits(channels, bits), cells }
        };
        let cells = Cube::from_lanes(&self.cells, &[], rounds.len());
        rounds.iter().zip(cells).enumerate().map(load).collect()
    }
}

fn stages(set: RingState) -> impl Iterator<Item = usize> {
    ones(set as u64).chain(ones((set >> 64) as u64).map(|stage| stage + 64))
}

/// The value of each cell, from the ring's state at each shift that loads a slice.
fn cells(design: &Linear, plan: &LoadPlan, states: &[[u64; STAGES]]) -> Vec<u64> {
    let mut cells = vec![0; design.places.len()];
    for (chain, segment) in design.wiring.segments.iter().enumerate() {
        let output = chain / design.groups;
        if design.zones.of(output) & plan.schedule.open == 0 {
            continue;
        }
        for stage in stages(design.ring.taps[output]) {
            for &cell in &segment.cells {
                cells[cell] ^= states[states.len() - 1 - design.places[cell].slice as usize][stage];
            }
        }
    }
    cells
}
