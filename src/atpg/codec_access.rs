//! Patterns that reach a design through its codec, and leave through the compactor.

use super::access::{Test, TestAccess};
use super::compaction::TestGenerator;
use super::dut::CircuitUnderTest;
use super::fill::Filler;
use super::options::AtpgOptions;
use crate::base::{Random, seeded};
use crate::codec::Codec;
use crate::cube::{Bits, Cube};
use crate::fault::{FaultId, Node, Observability};
use crate::patterns::Pattern;
use crate::schemes::{Fill, IncrementalEncoder};

/// How often the faults that the finished program misses are targeted again before bypass.
const RETRIES: usize = 2;

const BEYOND_THE_CODEC: &str = "no compressed pattern shows some of its faults";

struct CodecAccess<'a> {
    dut: CircuitUnderTest<'a>,
    codec: &'a Codec,
    options: AtpgOptions,
    filler: Filler<'a>,
    /// When no response bit is X.
    observability: Observability,
    meets_unknowns: bool,
}

/// The program's patterns, and for each fault the first that shows it.
pub fn generate_for_codec(
    dut: CircuitUnderTest,
    codec: &Codec,
    options: AtpgOptions,
) -> (Vec<Pattern>, Vec<Option<usize>>) {
    let [compressed, bypass] =
        [false, true].map(|bypass| CodecAccess::new(dut, codec, options, bypass));
    let generator =
        TestGenerator::new(dut.list, dut.classification, options.effort.unwrap_or(0), options.seed);
    let targets =
        &options.effort.map_or_else(|| dut.trial_faults(), |_| dut.classification.targets.clone());
    let missed = |first: &[Option<usize>]| -> Vec<FaultId> {
        targets.iter().copied().filter(|&id| first[id].is_none()).collect()
    };
    let rescue = |faults: &[FaultId]| match codec.wiring().clocking.is_tester_rate() {
        true => generator.tests(&bypass, faults),
        false => Vec::new(),
    };
    let first_pass = generator.first_pass(&compressed, targets);
    let mut bypassed =
        rescue(&missed(&generator.first_detections(&compressed, targets, &first_pass.tests)));
    // What bypass shows anyway, the compressed loads need not.
    let rest = missed(&generator.first_detections(&bypass, targets, &bypassed));
    let mut tests = generator.improve(&compressed, &rest, first_pass);
    if tests.is_empty() && bypassed.is_empty() {
        // A program needs a pattern, even where no fault has a test.
        let (cube, random) = (Cube::open(dut.design.columns.len()), &mut seeded(options.seed, 0));
        tests.push(compressed.fills(&*compressed.encoder(), &cube, 1, random).swap_remove(0));
    }
    for retry in 0.. {
        let (patterns, first) =
            compressed.program(&tests, &bypassed, options.effort.is_none().then_some(targets));
        let hidden = missed(&first);
        match retry {
            _ if hidden.is_empty() => {}
            ..RETRIES => tests.extend(generator.reseeded(retry).tests(&compressed, &hidden)),
            RETRIES => bypassed.extend(rescue(&hidden)),
            _ => {}
        }
        if patterns.len() == tests.len() + bypassed.len() && (hidden.is_empty() || retry >= RETRIES)
        {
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
            if bypass { dut.observability(None) } else { dut.usual_observability(codec) };
        let meets_unknowns = !bypass && dut.design.unknowns.is_some();
        let filler = Filler::new(dut, codec, options, bypass);
        Self { dut, codec, options, filler, observability, meets_unknowns }
    }

    fn program(
        &self,
        compressed: &[Test],
        bypassed: &[Test],
        only: Option<&[FaultId]>,
    ) -> (Vec<Pattern>, Vec<Option<usize>>) {
        let design = self.dut.design;
        let mut patterns = Vec::new();
        for (tests, bypass) in [(compressed, None), (bypassed, Some(BEYOND_THE_CODEC))] {
            patterns.extend(tests.iter().enumerate().map(|(index, test)| Pattern {
                bypass: bypass.map(Into::into),
                after_reset: self.options.reset_every.is_some_and(|every| index % every == 0),
                mask: test.mask.clone(),
                ..Pattern::new(test.load.clone(), design.cells_of(&test.cube))
            }));
        }
        let all = || compressed.iter().chain(bypassed);
        let columns: Vec<Cube> = all().map(|test| test.columns.clone()).collect();
        // The responses rest on what the reference model loads, not on what the drafts promised.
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
            Fill::Capture => 3,
            _ => 1,
        }
    }

    fn spares_capture(&self) -> bool {
        self.options.fill == Fill::Capture
    }

    fn fills_slowly(&self) -> bool {
        self.spares_capture() || self.options.has_limits()
    }

    fn quieten_capture(
        &self,
        encoder: &mut dyn IncrementalEncoder,
        cube: &mut Cube,
        random: &mut Random,
    ) {
        if self.options.minds_capture() {
            self.filler.quieten_capture(encoder, cube, random);
        }
    }

    fn observability(&self) -> &Observability {
        &self.observability
    }

    fn meets_unknowns(&self) -> bool {
        self.meets_unknowns
    }

    fn mask(&self, response: &Cube, watched: &[Node]) -> Bits {
        let (design, taps) = (self.dut.design, &self.dut.list.taps);
        let mut fault_cost = rustc_hash::FxHashMap::<Node, f64>::default();
        // The first is where the leading fault shows, which must not be lost.
        for (index, &point) in watched.iter().enumerate() {
            *fault_cost.entry(point).or_default() += if index == 0 { 1e6 } else { 1.0 };
        }
        let fault_cost = |cell| {
            design.tap(cell).map_or(0.0, |tap| fault_cost.get(&taps[tap]).map_or(0.01, |&w| w))
        };
        self.codec.mask_for(&self.cells(response), fault_cost)
    }

    fn observability_past_unknowns(&self, response: &Cube, mask: &Bits) -> Observability {
        self.dut.observability(Some(&self.codec.signatures(
            &self.cells(response),
            mask,
            &self.codec.flush(),
        )))
    }
}

impl CodecAccess<'_> {
    /// Which cells are X when the taps have the values `response`.
    fn cells(&self, response: &Cube) -> Cube {
        let zeros = std::iter::repeat_n(Some(false), self.dut.design.cells.len()).collect();
        self.dut.captured(&zeros, |tap| response.get(tap))
    }
}
