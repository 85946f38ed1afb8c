//! Fills a finished cube to make complete patterns, with the fill and power limits of the options.
//!
//! The flow is Liu and Xu's (ITC 2009). A cube is first filled for shift power. If its capture
//! exceeds the limit, it is filled again with more and more weight on capture toggles.

use std::ops::Range;
use std::sync::OnceLock;

use itertools::Itertools;

use super::switching::SwitchingEstimate;
use crate::atpg::access::{Test, randomly_filled};
use crate::atpg::dut::CircuitUnderTest;
use crate::atpg::options::AtpgOptions;
use crate::base::{Random, seeded};
use crate::codec::{Codec, CodecInputs};
use crate::cost::excess;
use crate::cube::Cube;
use crate::schemes::{Fill, Filled, ImpliedValue, IncrementalEncoder, Load};

/// The most random fills that are made of one cube. Half and twice this were within the noise of
/// the sweep.
const RANDOM_LOADS: usize = 16;

/// A cell that saves this many capture toggles becomes a care bit, even if the load then grows. In
/// the sweep, half this cost 13% more shift-in toggles, and twice this changed nothing.
const STRONG_WEIGHT: f32 = 12.0;
/// To save capture toggles, a finished load may grow by one bit in this many. Half and twice this
/// changed nothing in the sweep.
const BITS_PER_EXTRA_BIT: usize = 10;

/// How strongly one attempt at a fill works against capture toggles.
#[derive(Clone, Copy)]
struct CaptureStep {
    /// A column that saves at least this many capture toggles becomes a care bit.
    min_saving: f32,
    /// The weight of a capture toggle, where a transition that shifts through a whole chain is 1.
    weight: f32,
}

/// The steps are tried in order, and each is twice as strong as the last. In the sweep, half
/// the savings cost 16% more shift toggles, twice them 4% more stimulus, and changes to the weights
/// were within the noise.
const CAPTURE_STEPS: [CaptureStep; 3] = [
    CaptureStep { min_saving: 8.0, weight: 1.0 },
    CaptureStep { min_saving: 4.0, weight: 2.0 },
    CaptureStep { min_saving: 2.0, weight: 4.0 },
];

/// Fixing the columns of greatest weight changes the other weights, so it is done in rounds. In the
/// sweep, one round cost 5% more stimulus and 9% more shift-in toggles for 1.6% fewer capture
/// toggles; six were within the noise.
const WEIGHING_ROUNDS: usize = 3;

pub struct Filler<'a> {
    dut: CircuitUnderTest<'a>,
    codec: &'a Codec,
    options: AtpgOptions,
    bypass: bool,
    capture: SwitchingEstimate<'a>,
    /// The shift-out toggle weight of each column. It is computed once and used for every cube.
    shift_out_weights: OnceLock<Vec<f32>>,
    shift_out_by_cell: OnceLock<Vec<i32>>,
    /// Runs of consecutive cells, each with the first of the consecutive columns that they set.
    runs: Vec<(usize, Range<usize>)>,
}

impl<'a> Filler<'a> {
    pub fn new(
        dut: CircuitUnderTest<'a>,
        codec: &'a Codec,
        options: AtpgOptions,
        bypass: bool,
    ) -> Self {
        let (capture, shift_out_weights) = (SwitchingEstimate::capture(dut), OnceLock::new());
        Self {
            dut,
            codec,
            options,
            bypass,
            capture,
            shift_out_weights,
            shift_out_by_cell: OnceLock::new(),
            runs: dut.design.cell_runs(),
        }
    }

    /// The encoder that accepts the most cubes.
    pub fn encoder(&self) -> Box<dyn IncrementalEncoder + 'a> {
        if self.bypass {
            return self.codec.bypass_encoder();
        }
        self.low_power_encoders(1.0).pop().unwrap_or_else(|| self.codec.decompressor.encoder())
    }

    pub fn low_power_encoders(&self, share: f64) -> Vec<Box<dyn IncrementalEncoder + 'a>> {
        let wanted = !self.bypass && self.options.fill != Fill::Random;
        if wanted { self.codec.decompressor.low_power_encoders(share) } else { Vec::new() }
    }

    /// The load for a finished cube, or `None` if the encoder refuses the cube.
    /// `cells` has its care bits over the scan cells, with those of any core that has no netlist.
    pub fn load(&self, cube: &Cube, cells: &Cube, random: &mut Random) -> Option<Load> {
        let cells: Vec<_> = cells.care_bits().collect();
        let mut encoder = self.encoder();
        encoder.add(&cells, usize::MAX).then_some(())?;
        let tests = self.fills(&*encoder, cube, RANDOM_LOADS, random);
        tests.into_iter().min_by_key(Test::excess).map(|test| test.load)
    }

    /// Fills `cube` in 1 to `most` ways. `encoder` must already hold the cube's care bits.
    pub fn fills(
        &self,
        encoder: &dyn IncrementalEncoder,
        cube: &Cube,
        most: usize,
        random: &mut Random,
    ) -> Vec<Test> {
        let (fill, mut tests) = (self.options.fill, Vec::new());
        if fill != Fill::Capture {
            let by_cell = || self.cell_weights(|column| self.shift_out_weights()[column]);
            let weights = if encoder.weighs_cells() {
                self.shift_out_by_cell.get_or_init(by_cell)
            } else {
                &[][..]
            };
            let finish = |random: &mut Random| encoder.finish_towards(fill, weights, random);
            tests = self.tests(cube, most, finish, random);
        }
        let steps = if fill == Fill::Capture { &CAPTURE_STEPS[2..] } else { &CAPTURE_STEPS };
        for (index, &step) in steps.iter().enumerate() {
            if tests.iter().any(|test| test.capture_excess == 0) {
                break;
            }
            let (mut encoder, mut cube) = (encoder.fork(), cube.clone());
            let budget = encoder.bits() + encoder.bits() / BITS_PER_EXTRA_BIT;
            let weights = self.fix_columns(
                &mut *encoder,
                &mut cube,
                (step.min_saving, budget),
                u64::MAX,
                random,
            );
            let unit = step.weight * self.codec.wiring().longest_segment() as f32;
            let weights = self.cell_weights(|at| unit * weights[at] + self.shift_out_weights()[at]);
            let fill = if index + 1 == steps.len() { Fill::Capture } else { fill };
            let finish = |random: &mut Random| encoder.finish_towards(fill, &weights, random);
            tests = self.tests(&cube, most, finish, random);
        }
        tests
    }

    /// The pattern of a finished load for `cube`, with random values on the pins.
    pub fn test(&self, cube: &Cube, filled: &Filled, random: &mut Random) -> Test {
        let mut columns = randomly_filled(cube, random);
        for (column, cells) in &self.runs {
            columns.copy_from(*column, &filled.cells, cells.clone());
        }
        Test::new(cube, columns, filled.load.clone())
    }

    /// Adds the care bits that save the most capture toggles to a cube without secondary faults.
    pub fn reduce_capture_power(
        &self,
        encoder: &mut dyn IncrementalEncoder,
        cube: &mut Cube,
        random: &mut Random,
    ) {
        // Secondary faults will overrule about half the implied values, so use them in 32 lanes.
        self.fix_columns(encoder, cube, (STRONG_WEIGHT, usize::MAX), u64::MAX >> 32, random);
    }

    /// Adds to `cube` and its encoder the care bits that each save at least `least` capture
    /// toggles, up to a load of `budget` bits. Returns the toggle weights of the remaining columns.
    fn fix_columns(
        &self,
        encoder: &mut dyn IncrementalEncoder,
        cube: &mut Cube,
        (least, budget): (f32, usize),
        likely_lanes: u64,
        random: &mut Random,
    ) -> Vec<f32> {
        let design = self.dut.design;
        // `expected` is the cube plus the forced values, and `likely` has the implied values.
        let (mut expected, mut likely) = (cube.clone(), Cube::open(cube.width()));
        for round in 1.. {
            let implied = encoder.implied_values(design.cells.len());
            for column in 0..cube.width() {
                match design.cell(column).map_or(ImpliedValue::Either, |cell| implied[cell]) {
                    ImpliedValue::Forced(value) => expected.set(column, Some(value)),
                    ImpliedValue::Cheaper(value) => likely.set(column, Some(value)),
                    ImpliedValue::Either => likely.set(column, None),
                }
            }
            let weights = self.capture.weights(&expected, &likely, likely_lanes, random);
            let strongest =
                weights.iter().fold(0.0f32, |most, toggle_weight| most.max(toggle_weight.abs()));
            if round > WEIGHING_ROUNDS || strongest < least {
                return weights;
            }
            let cutoff = if round < WEIGHING_ROUNDS { least.max(strongest / 4.0) } else { least };
            let strong = (0..weights.len()).filter(|&column| weights[column].abs() >= cutoff);
            for column in strong.sorted_by(|&a, &b| weights[b].abs().total_cmp(&weights[a].abs())) {
                let value = weights[column] > 0.0;
                let takes = |cell: usize| {
                    let pays = encoder.implied_value(cell) != ImpliedValue::Cheaper(!value)
                        || weights[column].abs() >= STRONG_WEIGHT;
                    pays && encoder.add(&[(cell, value)], budget)
                };
                let is_taken = design.cell(column).is_none_or(takes);
                cube.set(column, is_taken.then_some(value));
                expected.set(column, Some(value == is_taken));
            }
        }
        unreachable!("the last round returns")
    }

    fn shift_out_weights(&self) -> &[f32] {
        self.shift_out_weights.get_or_init(|| {
            let open = Cube::open(self.dut.design.columns.len());
            if self.options.fill != Fill::Aware {
                return vec![0.0; open.width()];
            }
            SwitchingEstimate::shift_out(self.dut, self.codec.wiring()).weights(
                &open,
                &open,
                0,
                &mut seeded(0, 0),
            )
        })
    }

    fn cell_weights(&self, toggle_weight: impl Fn(usize) -> f32) -> Vec<i32> {
        let design = self.dut.design;
        let mut weights = vec![0; design.cells.len()];
        for column in 0..design.columns.len() {
            design
                .cell(column)
                .into_iter()
                .for_each(|cell| weights[cell] = toggle_weight(column) as i32);
        }
        weights
    }

    fn tests(
        &self,
        cube: &Cube,
        most: usize,
        finish: impl Fn(&mut Random) -> Filled,
        random: &mut Random,
    ) -> Vec<Test> {
        let design = self.dut.design;
        let count = if self.options.fill == Fill::Random { most.min(RANDOM_LOADS) } else { 1 };
        let mut loads: Vec<Filled> = (0..count).map(|_| finish(random)).collect();
        loads.dedup_by(|a, b| a.load == b.load);
        // Pins cost no shift power, so they are random under every fill.
        let has_pins = design.ports.input_bits() > 0 || design.captures.len() > 1;
        let count = if has_pins { most.min(RANDOM_LOADS) } else { loads.len() };
        let test = |filled: &Filled| self.test(cube, filled, random);
        let mut tests: Vec<Test> = loads.iter().cycle().take(count).map(test).collect();
        if self.options.has_limits() {
            self.measure_excess(&mut tests, &loads);
        }
        tests
    }

    /// Records by how many toggles each test exceeds the power limits.
    fn measure_excess(&self, tests: &mut [Test], loads: &[Filled]) {
        let CircuitUnderTest { design, list, .. } = self.dut;
        let columns: Vec<Cube> = tests.iter().map(|test| test.columns.clone()).collect();
        let (results, limits) = (self.dut.simulate(&columns), self.options.limits);
        for ((test, taps), filled) in tests.iter_mut().zip(&results).zip(loads.iter().cycle()) {
            let after = |pulse| self.dut.after_pulse(pulse, &filled.cells, taps);
            let changes = |&(cell, value): &(usize, bool)| filled.cells.get(cell) != Some(value);
            let toggles = || after(0).care_bits().filter(changes).count();
            test.capture_excess =
                limits.capture.map_or(0, |limit| excess(toggles(), limit, design.cells.len()));
            let peak = || self.shift_peak(filled, &after(list.pulses.len() - 1));
            test.shift_excess =
                limits.shift.map_or(0, |limit| excess(peak(), limit, design.cells.len()));
        }
    }

    /// The most toggles in one shift cycle, assuming that the load shifts out its own response.
    fn shift_peak(&self, filled: &Filled, response: &Cube) -> usize {
        let mut machine = self.codec.model();
        machine.capture(response);
        let pulses = self.codec.shift_pulses(&machine, &filled.load, self.bypass);
        pulses.into_iter().map(|inputs: CodecInputs| machine.shift(inputs).all).max().unwrap_or(0)
            as usize
    }
}
