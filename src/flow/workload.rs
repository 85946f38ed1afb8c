//! Reads a config's inputs.

use crate::base::{Error, Result};
use crate::config::{Config, CoreInput};
use crate::cube::{Cube, random_cubes};
use crate::formats::cubes;
use crate::schemes::Core;

/// What is to be tested.
pub struct Workload {
    pub cores: Vec<Core>,
    pub cell_names: Vec<String>,
    /// Whether the cubes only stand for those that the generator will make.
    pub samples: bool,
    /// Where unknown values in the responses come from, if there are any.
    pub unknowns: Option<String>,
    /// The design's own area, if there is a netlist to tell it.
    pub design_ge: Option<f64>,
    /// The cubes of several cores side by side.
    joined: Vec<Cube>,
}

impl Workload {
    pub fn read(config: &Config, seed: u64) -> Result<Self> {
        let (mut cores, mut cell_names) = (Vec::new(), Vec::new());
        for (input, offset) in config.cores.iter().zip(0..) {
            let cubes = cubes_of(input, seed.wrapping_add(offset))?;
            let start = cell_names.len();
            let path =
                if input.name.is_empty() { String::new() } else { format!("{}/", input.name) };
            cell_names.extend((0..cubes[0].width()).map(|cell| format!("{path}cell{cell}")));
            let (name, protected) = (input.name.clone(), input.protected);
            cores.push(Core { name, cells: start..cell_names.len(), cubes, protected });
        }
        if let Some(pinned) =
            config.scan.cells.as_ref().filter(|cells| cells.value != cell_names.len())
        {
            let rule = format!("the input has {} cells, not {}", cell_names.len(), pinned.value);
            let remedy = "give an input of that width, or leave `cells` out and get another codec";
            return Err(pinned.refuse(rule, remedy).into());
        }
        let rows = if cores.len() > 1 { Core::side_by_side(&cores) } else { Vec::new() };
        let joined = rows.iter().map(|row| Core::join(&cores, row)).collect();
        Ok(Self { cores, cell_names, samples: false, unknowns: None, design_ge: None, joined })
    }

    /// Cubes over all cells.
    pub fn cubes(&self) -> &[Cube] {
        if let [lone] = &self.cores[..] { &lone.cubes } else { &self.joined }
    }
}

fn cubes_of(input: &CoreInput, seed: u64) -> Result<Vec<Cube>> {
    match (&input.netlist, &input.cubes, input.random) {
        (None, Some(file), _) => cubes::read(&file.path, None),
        (None, None, Some(random)) => {
            Ok(random_cubes(random.cells, random.cubes, random.density, seed))
        }
        _ => Err(Error::new("`build` does not take a netlist yet", "give cubes")),
    }
}
