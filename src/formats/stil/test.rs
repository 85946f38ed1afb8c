//! A scan test as a STIL file gives it.

use serde::{Deserialize, Serialize};

use crate::cube::Cube;

/// A test with its scan pins, scan enable and chain test taken out.
#[derive(Debug, PartialEq)]
pub struct ScanTest {
    /// Chain by chain, each from its scan-in end.
    pub cells: Vec<String>,
    pub cubes: Vec<Cube>,
    pub given: GivenTest,
}

/// All that goes with the cubes.
#[derive(Debug, Default, PartialEq)]
pub struct GivenTest {
    /// They pulse in shift.
    pub clocks: Vec<String>,
    pub constants: Vec<(String, bool)>,
    pub inputs: Vec<String>,
    pub outputs: Vec<String>,
    /// The values of `inputs` in shift.
    pub in_shift: Cube,
    /// One for each cube.
    pub outcomes: Vec<GivenCapture>,
    /// What became of the parts that are not carried over.
    pub notes: Vec<String>,
}

/// What follows a load.
#[derive(Debug, PartialEq)]
pub struct GivenCapture {
    /// At least one.
    pub capture_cycles: Vec<CaptureCycle>,
    pub response: Cube,
}

/// A cycle between load and unload: drive the inputs, compare the outputs, pulse the clocks.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CaptureCycle {
    pub inputs: Cube,
    pub outputs: Cube,
    pub clocks: u64,
}
