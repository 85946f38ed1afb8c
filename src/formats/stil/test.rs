//! A scan test as a STIL file gives it.

use serde::{Deserialize, Serialize};

use crate::cube::Cube;

/// A test without its scan pins, scan enable and chain test.
#[derive(Debug, PartialEq)]
pub struct ScanTest {
    /// The cell names, chain by chain, each chain from its scan-in end.
    pub cells: Vec<String>,
    pub cubes: Vec<Cube>,
    pub given: GivenTest,
}

/// Everything in the test apart from the loads: its pins, capture cycles and responses.
#[derive(Debug, Default, PartialEq)]
pub struct GivenTest {
    /// The clocks, all of which pulse in shift.
    pub clocks: Vec<String>,
    pub constants: Vec<(String, bool)>,
    pub inputs: Vec<String>,
    pub outputs: Vec<String>,
    /// The values of `inputs` in shift.
    pub in_shift: Cube,
    /// One for each cube.
    pub outcomes: Vec<GivenCapture>,
    /// Notes for the report on the parts of the file that are left out or replaced.
    pub notes: Vec<String>,
}

/// The capture cycles and the expected response that follow one load.
#[derive(Debug, PartialEq)]
pub struct GivenCapture {
    /// There is at least one.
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
