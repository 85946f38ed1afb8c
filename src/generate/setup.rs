//! The results of the build stages that come before the choice of a codec.

use itertools::Itertools;

use super::cubes::CoreCubes;
use super::scan_design::ScanDesign;
use crate::atpg::{CircuitUnderTest, ClassifiedFaults};
use crate::codec::Codec;
use crate::config::Config;
use crate::cost::{Cost, CostBasis};
use crate::design::TestModel;
use crate::dft::Insertion;
use crate::inputs::Inputs;
use crate::patterns::{Figures, PatternSet, Program};
use crate::shell::{ClockDomains, HoldLogic};
use crate::workers::WorkerPool;

/// Without a library, a design counts as this large for each node of its logic. Three mapped designs
/// have 0.8, 0.9 and 1.6.
const GE_PER_NODE: f64 = 1.0;

/// Classifies the faults of each fault model, where the scan cells at the taps `masked` capture X.
pub fn classify_faults(
    (config, inputs): (&Config, &Inputs),
    masked: &[usize],
    seed: u64,
    pool: &WorkerPool,
) -> Vec<ClassifiedFaults> {
    let models = inputs.test_models().iter().zip(config.atpg.faults.generated());
    models.map(|(model, kind)| ClassifiedFaults::new(model, (kind, masked), seed, pool)).collect()
}

/// Everything that is needed to generate the patterns for any codec.
#[derive(Clone, Copy)]
pub struct TestSetup<'a> {
    pub config: &'a Config,
    pub inputs: &'a Inputs,
    /// A test model and its faults for each fault model, in the order of their patterns.
    models: &'a [TestModel],
    faults: &'a [ClassifiedFaults],
    /// After layout, the number in the codec of each cell of `inputs`.
    pub places: Option<&'a [usize]>,
    pub cubes: &'a CoreCubes,
    pub seed: u64,
    pub pool: &'a WorkerPool,
    /// Whether a codec gets a mask for the X of false and multicycle paths, unless the config says.
    pub masks_slow_paths: bool,
    pub(super) reports: bool,
}

impl<'a> TestSetup<'a> {
    pub fn new(
        config: &'a Config,
        inputs: &'a Inputs,
        faults: &'a [ClassifiedFaults],
        cubes: &'a CoreCubes,
        seed: u64,
        pool: &'a WorkerPool,
    ) -> Self {
        Self {
            config,
            inputs,
            models: inputs.test_models(),
            faults,
            places: None,
            cubes,
            seed,
            pool,
            masks_slow_paths: false,
            reports: true,
        }
    }

    /// The circuit under each fault model.
    pub fn duts(&self) -> impl Iterator<Item = CircuitUnderTest<'a>> + use<'a> {
        self.faults.iter().zip(self.models).map(|(faults, model)| faults.on(model))
    }

    /// The first of them, whose patterns are most of the test. `None` without a netlist.
    pub fn dut(&self) -> Option<CircuitUnderTest<'a>> {
        self.duts().next()
    }

    /// Whether there are at-speed patterns that must avoid false or multicycle paths.
    pub fn has_slow_paths(&self) -> bool {
        self.duts().any(|dut| dut.has_slow_paths())
    }

    /// `config` must ask for the same inputs and faults.
    pub fn with_config(self, config: &'a Config) -> Self {
        Self { config, ..self }
    }

    /// The setup for codecs with a mask, if slow paths are the only reason to want one. It pays
    /// where they often capture X, and elsewhere takes area from the decompressor.
    pub fn with_optional_mask(self) -> Option<Self> {
        let is_open = self.config.compactor.mask.is_none() && self.inputs.unknowns().is_none();
        (is_open && self.has_slow_paths()).then_some(Self { masks_slow_paths: true, ..self })
    }

    pub fn with_faults(self, faults: &'a [ClassifiedFaults]) -> Self {
        Self { faults, ..self }
    }

    /// The same setup, for work on the side: with no workers, no checkpoint and no progress.
    pub fn alone(self) -> Self {
        Self { pool: WorkerPool::alone(), reports: false, ..self }
    }

    /// After layout, the same setup with each cell numbered by its place in the segments.
    pub fn in_chain_order(self, design: &'a ScanDesign) -> Self {
        let places = design.inserted().and_then(|inserted| inserted.places.as_deref());
        Self { models: design.renumbered.as_deref().unwrap_or(self.models), places, ..self }
    }

    /// A number for each cell's clock, if there are several and the format sorts cells by them.
    pub fn cell_clocks(&self) -> Option<Vec<usize>> {
        let clocks = self.sorted_insertion()?.planned_clocks();
        clocks.iter().any(|&clock| clock > 0).then_some(clocks)
    }

    pub fn hold_logic(&self) -> HoldLogic {
        let domains = |insertion: &Insertion| {
            let clocks = insertion.cell_clocks();
            let sizes = clocks.iter().counts().into_values().collect_vec();
            let largest = *sizes.iter().max().expect("there is a cell");
            ClockDomains {
                count: sizes.len(),
                outside_share: 1.0 - largest as f64 / clocks.len() as f64,
            }
        };
        HoldLogic { kind: self.config.scan.hold(), inserted: self.sorted_insertion().map(domains) }
    }

    /// The netlist that gets the codec, in the formats that sort its cells by clock.
    fn sorted_insertion(&self) -> Option<&'a Insertion> {
        self.inputs.only_insertion().filter(|_| self.config.format >= 3)
    }

    /// The size of the design, against which the area of a codec is weighed.
    pub fn design_ge(&self) -> f64 {
        let all_netlists = self.inputs.cores.iter().all(|core| core.insertion.is_some());
        let by_nodes = self
            .dut()
            .filter(|_| all_netlists)
            .map(|dut| GE_PER_NODE * dut.list.logic.size() as f64 / dut.list.pulses.len() as f64);
        self.inputs.logic_ge().or(by_nodes).unwrap_or(f64::INFINITY)
    }

    pub fn cell_names(&self) -> Vec<&'a str> {
        match self.dut() {
            Some(dut) => dut.design.cells.iter().map(|(name, _)| name.as_str()).collect(),
            None => self.inputs.cell_names.iter().map(String::as_str).collect(),
        }
    }

    pub fn program(&self, set: &'a PatternSet, codec: &'a Codec) -> Program<'a> {
        Program { set, codec, settle: self.config.timing.settle }
    }

    pub fn cost(&self, program: Program, figures: &Figures) -> Cost {
        let basis = CostBasis {
            hold: self.hold_logic(),
            limits: self.config.power.limits(),
            timing: self.inputs.timing,
            logic_ge: self.design_ge(),
        };
        Cost::new(program, figures, basis)
    }
}
