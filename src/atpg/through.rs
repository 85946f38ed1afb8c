//! Patterns that reach a design through its codec, and leave through the compactor.

use crate::base::{Random, seeded};
use crate::codec::Codec;
use crate::cube::{Bits, Cube};
use crate::fault::{FaultId, Node, Sight};
use crate::power::Fill;
use crate::program::Pattern;
use crate::schemes::Draft;
use super::fill::Filler;
use super::generator::Generator;
use super::target::Target;
use super::tester::{Test, Tester};

/// How often the faults that the finished program misses are targeted again before bypass.
const RETRIES: usize = 2;

const BEYOND_THE_CODEC: &str = "no compressed pattern shows some of its faults";

#[derive(Clone, Copy)]
pub struct Options {
    pub fill: Fill,
    /// The share of the cells that may toggle in one capture.
    pub capture_limit: Option<f64>,
    /// The same in one shift.
    pub shift_limit: Option<f64>,
    /// Patterns between resets of the codec.
    pub reset_every: Option<usize>,
    /// `None` asks for a quick trial, to compare codecs by.
    pub effort: Option<usize>,
    pub seed: u64,
}

impl Options {
    /// Whether a fill needs to know what the circuit captures.
    pub fn minds_capture(&self) -> bool {
        self.fill == Fill::Capture || self.capture_limit.is_some()
    }

    pub fn has_limits(&self) -> bool {
        self.capture_limit.or(self.shift_limit).is_some()
    }
}

struct Through<'a> {
    target: &'a Target,
    codec: &'a Codec,
    options: Options,
    filler: Filler<'a>,
    /// When no response bit is X.
    sight: Sight,
    meets_unknowns: bool,
}

/// The program's patterns, and for each fault the first that shows it.
pub fn generate(
    target: &Target,
    codec: &Codec,
    options: Options,
) -> (Vec<Pattern>, Vec<Option<usize>>) {
    let [compressed, bypass] =
        [false, true].map(|bypass| Through::new(target, codec, options, bypass));
    let generator =
        Generator::new(&target.model, &target.survey, options.effort.unwrap_or(0), options.seed);
    let targets =
        &options.effort.map_or_else(|| target.trial_faults(), |_| target.survey.targets.clone());
    let missed = |first: &[Option<usize>]| -> Vec<FaultId> {
        targets.iter().copied().filter(|&id| first[id as usize].is_none()).collect()
    };
    let rescue = |faults: &[FaultId]| match codec.wiring().clock_ratio {
        1 => generator.tests(&bypass, faults),
        _ => Vec::new(),
    };
    let draft = generator.first_draft(&compressed, targets);
    let mut bypassed =
        rescue(&missed(&generator.first_detections(&compressed, targets, &draft.tests)));
    // What bypass shows anyway, the compressed loads need not.
    let rest = missed(&generator.first_detections(&bypass, targets, &bypassed));
    let mut tests = generator.improve(&compressed, &rest, draft);
    if tests.is_empty() && bypassed.is_empty() {
        // A program needs a pattern, even where no fault has a test.
        let (cube, random) =
            (Cube::open(target.design.columns.len()), &mut seeded(options.seed, 0));
        tests.push(compressed.fills(&*compressed.draft(), &cube, 1, random).swap_remove(0));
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

impl<'a> Through<'a> {
    fn new(target: &'a Target, codec: &'a Codec, options: Options, bypass: bool) -> Self {
        let sight = if bypass { target.sight(None) } else { target.usual_sight(codec) };
        let meets_unknowns = !bypass && target.design.unknowns.is_some();
        let filler = Filler::new(target, codec, options, bypass);
        Self { target, codec, options, filler, sight, meets_unknowns }
    }

    fn program(
        &self,
        compressed: &[Test],
        bypassed: &[Test],
        only: Option<&[FaultId]>,
    ) -> (Vec<Pattern>, Vec<Option<usize>>) {
        let design = &self.target.design;
        let mut patterns = Vec::new();
        for (tests, bypass) in [(compressed, None), (bypassed, Some(BEYOND_THE_CODEC))] {
            patterns.extend(tests.iter().enumerate().map(|(index, test)| Pattern {
                bypass,
                after_reset: self.options.reset_every.is_some_and(|every| index % every == 0),
                mask: test.mask.clone(),
                ..Pattern::new(test.load.clone(), design.cells_of(&test.cube))
            }));
        }
        let all = || compressed.iter().chain(bypassed);
        let columns: Vec<Cube> = all().map(|test| test.columns.clone()).collect();
        // The responses rest on what the reference model loads, not on what the drafts promised.
        let cells = crate::program::loaded_cells(self.codec, &patterns);
        let columns: Vec<Cube> =
            columns.into_iter().zip(&cells).map(|(c, cells)| design.loaded(c, cells)).collect();
        self.target.respond(&mut patterns, &columns, &cells);
        let first = self.target.grade(self.codec, &patterns, &columns, only);
        (patterns, first)
    }
}

impl Tester for Through<'_> {
    fn cell(&self, column: usize) -> Option<usize> {
        self.target.design.cell(column)
    }

    fn draft(&self) -> Box<dyn Draft + '_> {
        self.filler.draft()
    }

    fn fills(&self, draft: &dyn Draft, cube: &Cube, most: usize, random: &mut Random) -> Vec<Test> {
        self.filler.fills(draft, cube, most, random)
    }

    fn calm_drafts(&self, share: f64) -> Vec<Box<dyn Draft + '_>> {
        self.filler.calm_drafts(share)
    }

    fn calming_passes(&self) -> usize {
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

    fn hush(&self, draft: &mut dyn Draft, cube: &mut Cube, random: &mut Random) {
        if self.options.minds_capture() {
            self.filler.hush(draft, cube, random);
        }
    }

    fn sight(&self) -> &Sight {
        &self.sight
    }

    fn meets_unknowns(&self) -> bool {
        self.meets_unknowns
    }

    fn mask(&self, response: &Cube, watched: &[Node]) -> Bits {
        let (design, taps) = (&self.target.design, &self.target.model.taps);
        let mut worth = rustc_hash::FxHashMap::<Node, f64>::default();
        // The first is where the leading fault shows, which must not be lost.
        for (index, &probe) in watched.iter().enumerate() {
            *worth.entry(probe).or_default() += if index == 0 { 1e6 } else { 1.0 };
        }
        let worth =
            |cell| design.tap(cell).map_or(0.0, |tap| worth.get(&taps[tap]).map_or(0.01, |&w| w));
        self.codec.mask_for(&self.cells(response), worth)
    }

    fn sight_past_unknowns(&self, response: &Cube, mask: &Bits) -> Sight {
        self.target.sight(Some(&self.codec.signatures(
            &self.cells(response),
            mask,
            &self.codec.flush(),
        )))
    }
}

impl Through<'_> {
    /// Which cells are X when the taps have the values `response`.
    fn cells(&self, response: &Cube) -> Cube {
        let zeros = std::iter::repeat_n(Some(false), self.target.design.cells.len()).collect();
        self.target.captured(&zeros, |tap| response.get(tap))
    }
}
