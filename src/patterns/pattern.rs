//! A pattern set. It holds no reference to anything else, so it can be saved and read back.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use crate::cube::{Bits, Cube};
use crate::design::TesterPorts;
use crate::formats::stil::CaptureCycle;
use crate::schemes::Load;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Pattern {
    pub load: Load,
    /// What the load must put in the cells. The reference model holds it to that.
    pub cube: Cube,
    /// Why it goes through bypass, if it does. Such patterns come last.
    pub bypass: Option<Cow<'static, str>>,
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
    pub capture_cycles: Vec<CaptureCycle>,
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
            capture_cycles: Vec::new(),
            launched: None,
            response: Cube::default(),
            mask: Bits::new(),
        }
    }
}

/// Where the expected responses come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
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

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PatternSet {
    pub patterns: Vec<Pattern>,
    pub ports: TesterPorts,
    pub responses: Responses,
    /// Whether every pattern has a launch pulse before its capture pulse.
    pub at_speed: bool,
}
