//! Patterns, and the order of steps that applies them.

use std::borrow::Cow;

use crate::base::{Error, Progress, Result, RngExt, seeded};
use crate::codec::{Codec, Inputs};
use crate::cube::{Bits, Cube};
use crate::formats::stil::Beat;
use crate::scan::Ports;
use crate::schemes::Load;
use super::cycle::{Sink, Step};
use super::figures::{Figures, PatternFigures};
use super::tester::Tester;

#[derive(Clone, Debug)]
pub struct Pattern {
    pub load: Load,
    /// What the load must put in the cells. The reference model holds it to that.
    pub cube: Cube,
    /// Why it goes through bypass, if it does. Such patterns come last.
    pub bypass: Option<&'static str>,
    /// Its place among the input's cubes, if it is one of them.
    pub source: Option<usize>,
    /// Whether the codec is reset before it, so that the program can be cut there.
    pub after_reset: bool,
    /// Values of the design's inputs. An X is driven as 0, or on a bidirectional pin not at all.
    pub pins: Cube,
    /// The bits of `pins` that set or reset only after the capture pulse, in a cycle with no pulse.
    pub late_resets: Vec<usize>,
    /// The design's clocks that pulse in capture, besides the codec's.
    pub clocks: u64,
    /// What the design's outputs show before the first capture pulse; empty if not compared.
    pub outputs: Cube,
    /// Capture cycles as another generator wrote them. If there are any, they stand for
    /// `clocks` and `outputs`, and for `pins` in capture.
    pub beats: Vec<Beat>,
    /// The cells after a launch pulse, if the pattern has one.
    pub launched: Option<Cube>,
    /// The cells after capture; empty for stand-ins.
    pub response: Cube,
    /// The leaves that are blocked while the response comes out; empty blocks none.
    pub mask: Bits,
}

impl Pattern {
    /// A compressed pattern with no pins and no response.
    pub fn new(load: Load, cube: Cube) -> Self {
        Self {
            load,
            cube,
            bypass: None,
            source: None,
            after_reset: false,
            pins: Cube::default(),
            late_resets: Vec::new(),
            clocks: u64::MAX,
            outputs: Cube::default(),
            beats: Vec::new(),
            launched: None,
            response: Cube::default(),
            mask: Bits::new(),
        }
    }
}

/// Where the expected responses come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Responses {
    Simulated,
    Given,
    /// Nobody knows them: random bits from this seed take their place.
    StandIn(u64),
}

impl Responses {
    pub fn word(self) -> &'static str {
        match self {
            Self::Simulated => "simulated",
            Self::Given => "given",
            Self::StandIn(_) => "stand-in",
        }
    }
}

#[derive(Clone, Debug)]
pub struct Program {
    pub patterns: Vec<Pattern>,
    pub ports: Ports,
    pub responses: Responses,
    /// Whether every pattern has a launch pulse before its capture pulse.
    pub at_speed: bool,
}

impl Program {
    /// Sends every cycle to `sink`, with `settle` idle cycles after each edge of `scan_en`.
    pub fn run(&self, codec: &Codec, settle: usize, sink: &mut dyn Sink) -> Result<Figures> {
        let progress = Progress::new("running the program", self.patterns.len());
        let mut tester = Tester::new(codec, &self.ports, settle, sink);
        let mut figures = Figures::default();
        // The pattern whose response is in the cells.
        let mut captured: Option<&Pattern> = None;
        for (index, pattern) in self.patterns.iter().enumerate() {
            let bypass = pattern.bypass.is_some();
            let resets = index == 0 || pattern.after_reset;
            if let Some(last) = captured.take_if(|last| resets || last.bypass.is_some() != bypass) {
                unload(codec, &mut tester, last)?;
            }
            if resets {
                tester.reset()?;
            }
            tester.step(Step::Load { index, pattern })?;
            tester.drive(&pattern.pins);
            tester.open(bypass, captured.map(|last| &last.mask))?;
            tester.shift(Inputs::of(&pattern.load, bypass))?;
            let loaded = tester.machine.cells();
            check(index, pattern, &loaded)?;
            let response = self.response(index, loaded.width());
            tester.step(Step::Capture { loaded: &loaded, response: &response })?;
            tester.capture(&self.beats(pattern), &response)?;
            if !pattern.late_resets.is_empty() {
                tester.wait(&pattern.pins)?;
            }
            figures.patterns.push(PatternFigures::new(pattern, &loaded, tester.take_shifts()));
            captured = Some(pattern);
            progress.advance(1);
        }
        if let Some(last) = captured {
            unload(codec, &mut tester, last)?;
        }
        figures.last_unload = tester.take_shifts();
        (figures.cycles, figures.periods) = (tester.cycles, tester.periods);
        Ok(figures)
    }

    /// The cycles between a pattern's load and its unload.
    fn beats<'a>(&self, pattern: &'a Pattern) -> Cow<'a, [Beat]> {
        if !pattern.beats.is_empty() {
            return Cow::Borrowed(&pattern.beats);
        }
        let outputs =
            [pattern.outputs.clone()].into_iter().chain(self.at_speed.then(Cube::default));
        let mut inputs = pattern.pins.clone();
        let late = self.ports.rests.iter().filter(|(bit, _)| pattern.late_resets.contains(bit));
        late.for_each(|&(bit, level)| inputs.set(bit, Some(level)));
        outputs
            .map(|outputs| Beat { inputs: inputs.clone(), outputs, clocks: pattern.clocks })
            .collect()
    }

    fn response(&self, index: usize, cells: usize) -> Cube {
        let Responses::StandIn(seed) = self.responses else {
            return self.patterns[index].response.clone();
        };
        // Counting streams from the top keeps them apart from those of random cubes and fills.
        let (mut random, words) = (seeded(seed, !(index as u64)), cells.div_ceil(64));
        Cube::from_words(
            cells,
            vec![u64::MAX; words],
            (0..words).map(|_| random.random()).collect(),
        )
    }
}

/// Brings out the response of `last`, and the whole signature.
fn unload(codec: &Codec, tester: &mut Tester, last: &Pattern) -> Result<()> {
    tester.step(Step::Unload)?;
    let bypass = last.bypass.is_some();
    tester.open(bypass, Some(&last.mask))?;
    if bypass {
        let zeros = Inputs { bypass, ..Inputs::default() };
        return tester.shift(std::iter::repeat_n(zeros, codec.bypass_depth()));
    }
    tester.shift(Inputs::of(&codec.flush(), false))?;
    tester.empty_misr()
}

fn check(index: usize, pattern: &Pattern, loaded: &Cube) -> Result<()> {
    if loaded.care_count() == loaded.width() && loaded.contains(&pattern.cube) {
        return Ok(());
    }
    let message = format!("the reference model does not get pattern {index} from its load");
    Err(Error::failed_check(message))
}
