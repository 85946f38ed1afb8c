//! The results of the build stages that come before the choice of a codec.

use super::cubes::CoreCubes;
use super::scan_design::ScanDesign;
use crate::atpg::{CircuitUnderTest, ClassifiedFaults};
use crate::codec::Codec;
use crate::config::Config;
use crate::cost::Cost;
use crate::inputs::Inputs;
use crate::patterns::{Figures, PatternSet, Program};
use crate::workers::WorkerPool;

/// Everything that is needed to generate the patterns for any codec.
#[derive(Clone, Copy)]
pub struct TestSetup<'a> {
    pub config: &'a Config,
    pub inputs: &'a Inputs,
    /// `None` without a netlist.
    pub dut: Option<CircuitUnderTest<'a>>,
    pub cubes: &'a CoreCubes,
    pub seed: u64,
    pub pool: &'a WorkerPool,
}

impl<'a> TestSetup<'a> {
    pub fn new(
        config: &'a Config,
        inputs: &'a Inputs,
        faults: Option<&'a ClassifiedFaults>,
        cubes: &'a CoreCubes,
        seed: u64,
        pool: &'a WorkerPool,
    ) -> Self {
        let dut = faults.zip(inputs.test_model()).map(|(faults, model)| faults.on(model));
        Self { config, inputs, dut, cubes, seed, pool }
    }

    /// After layout, the same setup with each cell numbered by its place in the segments.
    pub fn in_chain_order(self, design: &'a ScanDesign) -> Self {
        let dut = self.dut.map(|dut| CircuitUnderTest {
            design: design.renumbered.as_ref().unwrap_or(dut.design),
            ..dut
        });
        Self { dut, ..self }
    }

    pub fn cell_names(&self) -> Vec<&'a str> {
        match self.dut {
            Some(dut) => dut.design.cells.iter().map(|(name, _)| name.as_str()).collect(),
            None => self.inputs.cell_names.iter().map(String::as_str).collect(),
        }
    }

    pub fn program(&self, set: &'a PatternSet, codec: &'a Codec) -> Program<'a> {
        Program { set, codec, settle: self.config.timing.settle }
    }

    pub fn cost(&self, program: Program, figures: &Figures) -> Cost {
        Cost::new(program, figures, self.config.scan.hold(), self.config.power.limits())
    }
}
