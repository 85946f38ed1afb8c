//! ATPG through a codec: patterns enter by the decompressor, and responses leave by the compactor.

use super::access::{Test, TestAccess};
use super::compaction::TestGenerator;
use super::dut::CircuitUnderTest;
use super::fill::Filler;
use super::options::AtpgOptions;
use crate::base::{Progress, Random, seeded};
use crate::codec::Codec;
use crate::cube::{Bits, Cube};
use crate::fault::{FaultId, Node, Observability};
use crate::patterns::Pattern;
use crate::schemes::{Fill, Filled, IncrementalEncoder};
use crate::workers::WorkerPool;

/// How often the faults that final grading misses are targeted again before bypass mode is used.
/// Half and twice this changed nothing in the sweep.
const RETRIES: usize = 2;

const BYPASS_REASON: &str = "no compressed pattern detects some of its faults";

struct CodecAccess<'a> {
    dut: CircuitUnderTest<'a>,
    codec: &'a Codec,
    options: AtpgOptions,
    filler: Filler<'a>,
    /// The observability of a response that has no X.
    observability: Observability,
    compacts_unknowns: bool,
}

/// Returns patterns for `targets`, and for each fault the first pattern that detects it.
pub fn generate_for_codec(
    dut: CircuitUnderTest,
    targets: &[FaultId],
    codec: &Codec,
    options: AtpgOptions,
    pool: &WorkerPool,
) -> (Vec<Pattern>, Vec<Option<usize>>) {
    let [compressed, bypass] =
        [false, true].map(|bypass| CodecAccess::new(dut, codec, options, bypass));
    let generator =
        TestGenerator::new(dut.list, dut.classification, options.effort.unwrap_or(0), options.seed)
            .on(pool);
    let progress = options.reports.then(|| Progress::new("generating tests", 1));
    let main = generator.reporting(progress.as_ref());
    let missed = |first: &[Option<usize>]| -> Vec<FaultId> {
        targets.iter().copied().filter(|&id| first[id].is_none()).collect()
    };
    let bypass_tests = |faults: &[FaultId]| match codec.wiring().clocking.is_tester_rate() {
        true => generator.tests(&bypass, faults),
        false => Vec::new(),
    };
    // An X would spoil the signature of a MISR, so masked cells leave only bypass mode.
    let only_bypass = dut.captures_unknowns() && codec.shell.compactor.misr.is_some();
    let first_pass = main.first_pass(&compressed, if only_bypass { &[] } else { targets });
    let mut given_up = if only_bypass { targets.to_vec() } else { first_pass.given_up.clone() };
    let first = generator.first_detections(&compressed, &given_up, &first_pass.tests);
    given_up.retain(|&id| first[id].is_none());
    let mut bypassed = bypass_tests(&given_up);
    // The compressed patterns need not detect the faults that the bypass patterns detect.
    let remaining = missed(&generator.first_detections(&bypass, targets, &bypassed));
    let mut tests = main.improve(&compressed, &remaining, first_pass);
    if tests.is_empty() && bypassed.is_empty() {
        // A program needs a pattern, even where no fault has a test.
        let (cube, random) = (Cube::open(dut.design.columns.len()), &mut seeded(options.seed, 0));
        let (access, tests) =
            if only_bypass { (&bypass, &mut bypassed) } else { (&compressed, &mut tests) };
        tests.push(access.fills(&*access.encoder(), &cube, 1, random).swap_remove(0));
    }
    for retry in 0.. {
        let (patterns, first) =
            compressed.program(&tests, &bypassed, options.effort.is_none().then_some(targets));
        let left = missed(&first);
        match retry {
            _ if left.is_empty() => {}
            ..RETRIES if !only_bypass => {
                tests.extend(generator.reseeded(retry).tests(&compressed, &left))
            }
            RETRIES => bypassed.extend(bypass_tests(&left)),
            _ => {}
        }
        if patterns.len() == tests.len() + bypassed.len() && (left.is_empty() || retry >= RETRIES) {
            return (patterns, first);
        }
    }
    unreachable!("the last retry adds nothing")
}

impl<'a> CodecAccess<'a> {
    fn new(
        dut: CircuitUnderTest<'a>,
        codec: &'a Codec,
        options: AtpgOptions,
        bypass: bool,
    ) -> Self {
        let observability =
            if bypass { dut.observability(None) } else { dut.observability_without_x(codec) };
        let compacts_unknowns = !bypass && dut.captures_unknowns();
        let filler = Filler::new(dut, codec, options, bypass);
        Self { dut, codec, options, filler, observability, compacts_unknowns }
    }

    fn program(
        &self,
        compressed: &[Test],
        bypassed: &[Test],
        only: Option<&[FaultId]>,
    ) -> (Vec<Pattern>, Vec<Option<usize>>) {
        let design = self.dut.design;
        let mut patterns = Vec::new();
        for (tests, bypass) in [(compressed, None), (bypassed, Some(BYPASS_REASON))] {
            patterns.extend(tests.iter().enumerate().map(|(index, test)| Pattern {
                bypass: bypass.map(Into::into),
                after_reset: self.options.reset_every.is_some_and(|every| index % every == 0),
                mask: test.mask.clone(),
                ..Pattern::new(test.load.clone(), design.cells_of(&test.cube))
            }));
        }
        let all = || compressed.iter().chain(bypassed);
        let columns: Vec<Cube> = all().map(|test| test.columns.clone()).collect();
        // Simulate the responses from what the reference model loads, to check the encoder.
        let cells = crate::patterns::loaded_cells(self.codec, &patterns);
        let columns: Vec<Cube> =
            columns.into_iter().zip(&cells).map(|(c, cells)| design.loaded(c, cells)).collect();
        self.dut.respond(&mut patterns, &columns, &cells);
        let first = self.dut.grade(self.codec, &patterns, &columns, only);
        (patterns, first)
    }
}

impl TestAccess for CodecAccess<'_> {
    fn cell(&self, column: usize) -> Option<usize> {
        self.dut.design.cell(column)
    }

    fn cells(&self) -> usize {
        self.dut.design.cells.len()
    }

    /// Each stimulus bit brings a share of the response bits with it.
    fn pattern_bits(&self) -> usize {
        let (channels, outputs) =
            (self.codec.wiring().channels, self.codec.shell.compactor.outputs);
        let bits = self.dut.pin_bits_per_pattern() * channels / (channels + outputs);
        if self.options.counts_tester_bits { bits } else { 0 }
    }

    fn test(&self, cube: &Cube, filled: &Filled, random: &mut Random) -> Test {
        self.filler.test(cube, filled, random)
    }

    fn encoder(&self) -> Box<dyn IncrementalEncoder + '_> {
        self.filler.encoder()
    }

    fn fills(
        &self,
        encoder: &dyn IncrementalEncoder,
        cube: &Cube,
        most: usize,
        random: &mut Random,
    ) -> Vec<Test> {
        self.filler.fills(encoder, cube, most, random)
    }

    fn low_power_encoders(&self, share: f64) -> Vec<Box<dyn IncrementalEncoder + '_>> {
        self.filler.low_power_encoders(share)
    }

    fn low_power_passes(&self) -> usize {
        match self.options.fill {
            Fill::Random => 0,
            // In the sweep, changes to this number were within the noise.
            Fill::Capture => 3,
            _ => 1,
        }
    }

    fn favours_capture_power(&self) -> bool {
        self.options.fill == Fill::Capture
    }

    fn fills_slowly(&self) -> bool {
        self.favours_capture_power() || self.options.has_limits()
    }

    fn reduce_capture_power(
        &self,
        encoder: &mut dyn IncrementalEncoder,
        cube: &mut Cube,
        random: &mut Random,
    ) {
        if self.options.needs_capture_power() {
            self.filler.reduce_capture_power(encoder, cube, random);
        }
    }

    fn observability(&self) -> &Observability {
        &self.observability
    }

    fn compacts_unknowns(&self) -> bool {
        self.compacts_unknowns
    }

    fn mask(&self, response: &Cube, observed_at: &[Node]) -> Bits {
        let (design, taps) = (self.dut.design, &self.dut.list.taps);
        let mut weights = rustc_hash::FxHashMap::<Node, f64>::default();
        // The first point observes the primary fault, so it must not be masked.
        for (index, &point) in observed_at.iter().enumerate() {
            *weights.entry(point).or_default() += if index == 0 { 1e6 } else { 1.0 };
        }
        let cell_weight =
            |cell| design.tap(cell).map_or(0.0, |tap| weights.get(&taps[tap]).map_or(0.01, |&w| w));
        self.codec.mask_for(&self.unknown_cells(response), cell_weight)
    }

    fn observability_with_unknowns(&self, response: &Cube, mask: &Bits) -> Observability {
        self.dut.observability(Some(&self.codec.signatures(
            &self.unknown_cells(response),
            mask,
            &self.codec.flush(),
        )))
    }
}

impl CodecAccess<'_> {
    /// A cube over the cells that is X where they capture an X from the taps' `response`.
    fn unknown_cells(&self, response: &Cube) -> Cube {
        let zeros = Cube::zeros(self.dut.design.cells.len());
        self.dut.captured(&zeros, |tap| response.get(tap))
    }
}
