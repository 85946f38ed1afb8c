//! Turns a finished draft into whole patterns, with the power that the options ask for.
//!
//! The flow is Liu and Xu's (ITC 2009). A cube is filled for shift power. If its capture then
//! toggles too many cells, it is filled again with ever more weight on those, until it does not.

use std::sync::OnceLock;

use itertools::Itertools;

use crate::base::{Random, seeded};
use crate::codec::{Codec, Inputs};
use crate::cube::Cube;
use crate::fault::values;
use crate::power::Fill;
use crate::schemes::{Draft, Filled, Load, Offer};
use super::meter::Meter;
use super::target::Target;
use super::tester::{Test, randomly_filled};
use super::through::Options;

/// Loads that are tried when the fill is random.
const RANDOM_LOADS: usize = 16;

/// The capture toggles that are worth a care bit, even one that is not free.
const STRONG_PULL: f32 = 12.0;
/// A finished load may grow by one bit in so many for the sake of its capture.
const BITS_A_PINNED_BIT: usize = 10;

/// How much a fill does against capture toggles.
#[derive(Clone, Copy)]
struct Stress {
    /// A column that saves so many toggles becomes a care bit.
    pinned: f32,
    /// What a toggle counts, in transitions that pass a whole chain.
    weight: f32,
}

const STRESSES: [Stress; 3] = [
    Stress { pinned: 8.0, weight: 1.0 },
    Stress { pinned: 4.0, weight: 2.0 },
    Stress { pinned: 2.0, weight: 4.0 },
];

/// Setting the columns that matter most changes what the others do, so they are weighed again.
const PINNING_ROUNDS: usize = 3;

pub struct Filler<'a> {
    target: &'a Target,
    codec: &'a Codec,
    options: Options,
    bypass: bool,
    capture: Meter<'a>,
    /// For each column, whatever the cube.
    shift_out_pulls: OnceLock<Vec<f32>>,
}

impl<'a> Filler<'a> {
    pub fn new(target: &'a Target, codec: &'a Codec, options: Options, bypass: bool) -> Self {
        let (capture, shift_out_pulls) = (Meter::capture(target), OnceLock::new());
        Self { target, codec, options, bypass, capture, shift_out_pulls }
    }

    /// The one that takes the most cubes.
    pub fn draft(&self) -> Box<dyn Draft + 'a> {
        if self.bypass {
            return self.codec.bypass_draft();
        }
        self.calm_drafts(1.0).pop().unwrap_or_else(|| self.codec.decompressor.draft())
    }

    pub fn calm_drafts(&self, share: f64) -> Vec<Box<dyn Draft + 'a>> {
        let wanted = !self.bypass && self.options.fill != Fill::Random;
        if wanted { self.codec.decompressor.calm_drafts(share) } else { Vec::new() }
    }

    /// The load for a finished cube, if a draft can take it.
    pub fn load(&self, cube: &Cube, random: &mut Random) -> Option<Load> {
        let cells: Vec<_> = self.target.design.cells_of(cube).care_bits().collect();
        let mut draft = self.draft();
        draft.add(&cells, usize::MAX).then_some(())?;
        let tests = self.fills(&*draft, cube, RANDOM_LOADS, random);
        tests.into_iter().min_by_key(Test::excess).map(|test| test.load)
    }

    /// From one to `most` tests that contain `cube`, whose cells `draft` has taken.
    pub fn fills(
        &self,
        draft: &dyn Draft,
        cube: &Cube,
        most: usize,
        random: &mut Random,
    ) -> Vec<Test> {
        let (fill, mut tests) = (self.options.fill, Vec::new());
        if fill != Fill::Capture {
            let pulls = self.cell_pulls(|column| self.shift_out_pulls()[column]);
            let finish = |random: &mut Random| draft.finish_towards(fill, &pulls, random);
            tests = self.tests(cube, most, finish, random);
        }
        let stresses = if fill == Fill::Capture { &STRESSES[2..] } else { &STRESSES };
        for (index, &stress) in stresses.iter().enumerate() {
            if tests.iter().any(|test| test.capture_excess == 0) {
                break;
            }
            let (mut draft, mut cube) = (draft.fork(), cube.clone());
            let budget = draft.bits() + draft.bits() / BITS_A_PINNED_BIT;
            let pulls = self.pin(&mut *draft, &mut cube, (stress.pinned, budget), u64::MAX, random);
            let unit = stress.weight * self.codec.wiring().longest_segment() as f32;
            let pulls = self.cell_pulls(|at| unit * pulls[at] + self.shift_out_pulls()[at]);
            let fill = if index + 1 == stresses.len() { Fill::Capture } else { fill };
            let finish = |random: &mut Random| draft.finish_towards(fill, &pulls, random);
            tests = self.tests(&cube, most, finish, random);
        }
        tests
    }

    /// Gives a young cube and its draft the few care bits that save most capture toggles.
    pub fn hush(&self, draft: &mut dyn Draft, cube: &mut Cube, random: &mut Random) {
        // Later faults will overrule about half of what the draft now gives for free.
        self.pin(draft, cube, (STRONG_PULL, usize::MAX), u64::MAX >> 32, random);
    }

    /// Gives `cube` and its draft the care bits that each save `least` capture toggles, as far as
    /// `budget` goes. Gives the pulls of the columns that stay open.
    fn pin(
        &self,
        draft: &mut dyn Draft,
        cube: &mut Cube,
        (least, budget): (f32, usize),
        leaning: u64,
        random: &mut Random,
    ) -> Vec<f32> {
        let design = &self.target.design;
        // With the values that cannot be had otherwise.
        let (mut expected, mut likely) = (cube.clone(), Cube::open(cube.width()));
        for round in 1.. {
            for column in 0..cube.width() {
                match design.cell(column).map_or(Offer::Either, |cell| draft.offer(cell)) {
                    Offer::Forced(value) => expected.set(column, Some(value)),
                    Offer::Cheaper(value) => likely.set(column, Some(value)),
                    Offer::Either => likely.set(column, None),
                }
            }
            let pulls = self.capture.pulls(&expected, &likely, leaning, random);
            let strongest = pulls.iter().fold(0.0f32, |most, pull| most.max(pull.abs()));
            if round > PINNING_ROUNDS || strongest < least {
                return pulls;
            }
            let bar = if round < PINNING_ROUNDS { least.max(strongest / 4.0) } else { least };
            let strong = (0..pulls.len()).filter(|&column| pulls[column].abs() >= bar);
            for column in strong.sorted_by(|&a, &b| pulls[b].abs().total_cmp(&pulls[a].abs())) {
                let value = pulls[column] > 0.0;
                let takes = |cell: usize| {
                    let pays = draft.offer(cell) != Offer::Cheaper(!value)
                        || pulls[column].abs() >= STRONG_PULL;
                    pays && draft.add(&[(cell, value)], budget)
                };
                let is_taken = design.cell(column).is_none_or(takes);
                cube.set(column, is_taken.then_some(value));
                expected.set(column, Some(value == is_taken));
            }
        }
        unreachable!("the last round returns")
    }

    fn shift_out_pulls(&self) -> &[f32] {
        self.shift_out_pulls.get_or_init(|| {
            let open = Cube::open(self.target.design.columns.len());
            if self.options.fill != Fill::Aware {
                return vec![0.0; open.width()];
            }
            Meter::shift_out(self.target, self.codec.wiring()).pulls(
                &open,
                &open,
                0,
                &mut seeded(0, 0),
            )
        })
    }

    fn cell_pulls(&self, pull: impl Fn(usize) -> f32) -> Vec<i32> {
        let design = &self.target.design;
        let mut pulls = vec![0; design.cells.len()];
        for column in 0..design.columns.len() {
            design.cell(column).into_iter().for_each(|cell| pulls[cell] = pull(column) as i32);
        }
        pulls
    }

    fn tests(
        &self,
        cube: &Cube,
        most: usize,
        finish: impl Fn(&mut Random) -> Filled,
        random: &mut Random,
    ) -> Vec<Test> {
        let design = &self.target.design;
        let count = if self.options.fill == Fill::Random { most.min(RANDOM_LOADS) } else { 1 };
        let mut loads: Vec<Filled> = (0..count).map(|_| finish(random)).collect();
        loads.dedup_by(|a, b| a.load == b.load);
        // Pins cost no shift power, so they are random under every fill.
        let has_pins = design.ports.input_bits() > 0 || design.captures.len() > 1;
        let count = if has_pins { most.min(RANDOM_LOADS) } else { loads.len() };
        let test = |filled: &Filled| {
            let columns = design.loaded(randomly_filled(cube, random), &filled.cells);
            Test::new(cube, columns, filled.load.clone())
        };
        let mut tests: Vec<Test> = loads.iter().cycle().take(count).map(test).collect();
        if self.options.has_limits() {
            self.measure(&mut tests, &loads);
        }
        tests
    }

    /// Finds by how much each test passes the limits.
    fn measure(&self, tests: &mut [Test], loads: &[Filled]) {
        let Target { design, model, .. } = self.target;
        let columns: Vec<Cube> = tests.iter().map(|test| test.columns.clone()).collect();
        let results = values(model, &model.pulses.concat(), &columns);
        let over = |limit: Option<f64>, toggles: &dyn Fn() -> usize| {
            limit.map_or(0, |limit| {
                toggles().saturating_sub((limit * design.cells.len() as f64) as usize)
            })
        };
        for ((test, taps), filled) in tests.iter_mut().zip(&results).zip(loads.iter().cycle()) {
            let after = |pulse: usize| {
                self.target.captured(&filled.cells, |tap| taps.get(pulse * model.taps.len() + tap))
            };
            let changes = |&(cell, value): &(usize, bool)| filled.cells.get(cell) != Some(value);
            let toggles = || after(0).care_bits().filter(changes).count();
            test.capture_excess = over(self.options.capture_limit, &toggles);
            let peak = || self.shift_peak(filled, &after(model.pulses.len() - 1));
            test.shift_excess = over(self.options.shift_limit, &peak);
        }
    }

    /// The most toggles in one shift, if the load pushes out a response like its own.
    fn shift_peak(&self, filled: &Filled, response: &Cube) -> usize {
        let mut machine = self.codec.machine();
        machine.capture(response);
        let pulses = self.codec.shift_pulses(&machine, &filled.load, self.bypass);
        pulses.into_iter().map(|inputs: Inputs| machine.shift(inputs).all).max().unwrap_or(0)
            as usize
    }
}
