//! Scan patterns in STIL (IEEE 1450).
//!
//! A file is parsed into statements, its definitions are collected, its patterns are run vector by
//! vector, and the vectors are read as loads, captures and unloads.

mod chains;
mod definitions;
mod operations;
mod pins;
mod protocol;
mod run;
mod signals;
mod syntax;
#[cfg(test)]
mod tests;
mod waveforms;

#[cfg(test)]
pub use definitions::Definitions;
#[cfg(test)]
pub use waveforms::Wave;

use std::path::Path;

use crate::base::Result;
use crate::cube::Cube;
use crate::formats::source::Source;

/// A test with its scan pins, scan enable and chain test taken out.
#[derive(Debug, PartialEq)]
pub struct ScanTest {
    /// Chain by chain, each from its scan-in end.
    pub cells: Vec<String>,
    pub cubes: Vec<Cube>,
    pub tail: Tail,
}

/// All that goes with the cubes.
#[derive(Debug, Default, PartialEq)]
pub struct Tail {
    /// They pulse in shift.
    pub clocks: Vec<String>,
    pub constants: Vec<(String, bool)>,
    pub inputs: Vec<String>,
    pub outputs: Vec<String>,
    /// The values of `inputs` in shift.
    pub in_shift: Cube,
    /// One for each cube.
    pub outcomes: Vec<Outcome>,
    /// What became of the parts that are not carried over.
    pub notes: Vec<String>,
}

/// What follows a load.
#[derive(Debug, PartialEq)]
pub struct Outcome {
    /// At least one.
    pub beats: Vec<Beat>,
    pub response: Cube,
}

/// A cycle between load and unload: drive the inputs, compare the outputs, pulse the clocks.
#[derive(Clone, Debug, PartialEq)]
pub struct Beat {
    pub inputs: Cube,
    pub outputs: Cube,
    pub clocks: u64,
}

pub fn read(path: &Path) -> Result<ScanTest> {
    from_source(Source::read(path)?)
}

fn from_source(source: Source) -> Result<ScanTest> {
    let definitions = definitions::Definitions::read(source)?;
    let patterns = protocol::patterns(&definitions)?;
    pins::sort_out(&definitions, patterns)
}
