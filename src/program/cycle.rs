//! What a program is made of, as its writers see it.

use super::Pattern;
use crate::base::Result;
use crate::codec::{Inputs, Word};
use crate::cube::Cube;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Timing {
    Shift,
    Launch,
    Capture,
}

impl Timing {
    pub fn word(self) -> &'static str {
        match self {
            Self::Shift => "shift",
            Self::Launch => "launch",
            Self::Capture => "capture",
        }
    }
}

/// The tester drives the inputs, compares the outputs, and then pulses the clocks.
#[derive(Clone, Copy, Debug)]
pub struct Cycle<'a> {
    pub timing: Timing,
    /// Whether the codec's `clk` pulses.
    pub pulse: bool,
    /// The design's other clocks that pulse.
    pub clocks: u64,
    pub reset_n: bool,
    pub scan_en: bool,
    pub inputs: Inputs,
    pub scan_out: Word,
    /// False for the later cycles of a tester period, when `clk` runs faster than the tester.
    pub opens_period: bool,
    /// The design's inputs. An X, or a bit past the end, is driven as 0.
    pub pins: Option<&'a Cube>,
    /// The design's outputs. An X, or a bit past the end, is not compared.
    pub outputs: Option<&'a Cube>,
}

/// Announces the cycles that follow.
#[derive(Clone, Copy, Debug)]
pub enum Step<'a> {
    Reset,
    /// The last response, if it has not left yet, comes out meanwhile.
    Load {
        index: usize,
        pattern: &'a Pattern,
    },
    Capture {
        loaded: &'a Cube,
        response: &'a Cube,
    },
    /// A response comes out, and no pattern goes in.
    Unload,
    /// A part of the chain test.
    Flush {
        bypass: bool,
    },
}

pub trait Sink {
    fn step(&mut self, step: Step) -> Result<()>;

    fn cycle(&mut self, cycle: &Cycle) -> Result<()>;
}

/// For a run that only measures.
impl Sink for () {
    fn step(&mut self, _: Step) -> Result<()> {
        Ok(())
    }

    fn cycle(&mut self, _: &Cycle) -> Result<()> {
        Ok(())
    }
}

impl<A: Sink, B: Sink> Sink for (&mut A, &mut B) {
    fn step(&mut self, step: Step) -> Result<()> {
        self.0.step(step).and_then(|()| self.1.step(step))
    }

    fn cycle(&mut self, cycle: &Cycle) -> Result<()> {
        self.0.cycle(cycle).and_then(|()| self.1.cycle(cycle))
    }
}
