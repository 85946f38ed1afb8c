//! The cubes of every core, over its scan cells.

use std::sync::Arc;

use crate::atpg::{Classification, ClassifiedFaults, SampleTests, TestGenerator};
use crate::config::Config;
use crate::cube::Cube;
use crate::design::TestModel;
use crate::fault::FaultList;
use crate::inputs::Inputs;
use crate::schemes::Core;
use crate::workers::WorkerPool;

/// If ATPG is to generate the patterns, these cubes are only samples for the solvers.
pub struct CoreCubes {
    pub cores: Vec<Core>,
    /// For each core, its cubes over the tester's input pins. Here `cells` counts input bits.
    pub pins: Vec<Core>,
    /// The cubes of all cores side by side.
    pub joined: Arc<[Cube]>,
    pub samples: Option<SampleTests>,
}

impl CoreCubes {
    pub fn new(
        config: &Config,
        inputs: &Inputs,
        faults: &[ClassifiedFaults],
        seed: u64,
        pool: &WorkerPool,
    ) -> Self {
        let dut = faults
            .first()
            .zip(inputs.test_models().first())
            .map(|(faults, model)| faults.on(model));
        let samples =
            dut.filter(|_| inputs.needs_atpg()).map(|dut| SampleTests::new(dut, seed, pool));
        let effort = if samples.is_some() { 0 } else { config.atpg.effort };
        let (mut cores, mut pins) = (Vec::new(), Vec::<Core>::new());
        for (input, core) in config.cores.iter().zip(&inputs.cores) {
            let cubes = match (&core.cubes, &samples, core.models.first()) {
                (Some(given), ..) => given.clone(),
                (_, Some(samples), _) if inputs.cores.len() == 1 => samples.cubes.clone().into(),
                (.., model) => {
                    let model = model.expect("a core has cubes or a netlist");
                    // Samples only guide the solver, and leave out the output wrapper cells.
                    let wrapped =
                        if samples.is_some() { Vec::new() } else { model.wrapped_outputs() };
                    let kind = config.atpg.faults.generated()[0];
                    let list = FaultList::new(&model.circuit, kind, &wrapped);
                    let classification = Classification::new(&list, seed, pool);
                    TestGenerator::new(&list, &classification, effort, seed)
                        .on(pool)
                        .cubes(&classification.targets)
                        .into()
                }
            };
            let (cubes, on_pins) = on_cells_and_pins(core.models.first(), cubes);
            let (start, protected) =
                (pins.last().map_or(0, |core| core.cells.end), input.protected);
            let bits = start..start + on_pins[0].width();
            pins.push(Core { name: String::new(), cells: bits, cubes: on_pins, protected });
            cores.push(Core {
                name: input.name.clone(),
                cells: core.cells.clone(),
                cubes,
                protected,
            });
        }
        let joined = match &cores[..] {
            [only] => only.cubes.clone(),
            _ => Core::side_by_side(&cores).iter().map(|row| Core::join(&cores, row)).collect(),
        };
        Self { cores, pins, joined, samples }
    }
}

/// Splits each cube into its scan cells and its pins. An empty set becomes one all-X cube.
fn on_cells_and_pins(model: Option<&TestModel>, cubes: Arc<[Cube]>) -> (Arc<[Cube]>, Arc<[Cube]>) {
    let Some(model) = model else {
        let pins = vec![Cube::default(); cubes.len()];
        return (cubes, pins.into());
    };
    let open = [Cube::open(model.columns.len())];
    let cubes = if cubes.is_empty() { &open[..] } else { &cubes };
    (
        cubes.iter().map(|cube| model.cells_of(cube)).collect(),
        cubes.iter().map(|cube| model.pins_of(cube)).collect(),
    )
}
