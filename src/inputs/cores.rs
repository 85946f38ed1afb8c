//! All the cores of a config, as one design.

use itertools::Itertools;

use super::core::CoreFiles;
use super::given::{carried_over, has_unknowns};
use crate::base::{Error, Result, require_memory};
use crate::circuit::Sites;
use crate::config::Config;
use crate::design::TestModel;
use crate::dft::Insertion;
use crate::formats::stil::GivenTest;

pub struct Inputs {
    pub cores: Vec<CoreFiles>,
    pub cell_names: Vec<String>,
    /// The pin values and responses that came with the cubes of a STIL file.
    pub given: Option<GivenTest>,
    /// With several cores, the test models of their netlists joined into one.
    joined: Option<TestModel>,
}

impl Inputs {
    /// Reads every file, and runs DRC on each netlist.
    pub fn read(config: &Config, seed: u64) -> Result<Self> {
        let mut cell_names = Vec::new();
        let read = |(input, offset)| {
            CoreFiles::read(config, input, &mut cell_names, seed.wrapping_add(offset))
        };
        let (cores, given): (Vec<_>, Vec<_>) =
            config.cores.iter().zip(0..).map(read).collect::<Result<_>>()?;
        check_width(config, cell_names.len())?;
        if cores.len() > 1 {
            let bytes = cores.iter().map(|core: &CoreFiles| core.memory).sum();
            require_memory(
                &config.path,
                "a build of all its cores",
                bytes,
                "build fewer at a time",
            )?;
        }
        let models =
            config.cores.iter().zip(&cores).filter_map(|(input, core): (_, &CoreFiles)| {
                Some((input.prefix(), core.cells.start, core.model.as_ref()?))
            });
        let models = models.collect_vec();
        let joined = (cores.len() > 1 && !models.is_empty())
            .then(|| side_by_side(&models, &cell_names))
            .transpose()?;
        Ok(Self { given: carried_over(config, given), cores, cell_names, joined })
    }

    /// The test model of all netlists, if there are any.
    pub fn test_model(&self) -> Option<&TestModel> {
        self.joined.as_ref().or(self.cores[0].model.as_ref())
    }

    /// Whether no core has cubes, so that ATPG makes the patterns for the chosen codec.
    pub fn needs_atpg(&self) -> bool {
        self.cores.iter().all(|core| core.cubes.is_none())
    }

    pub fn insertions(&self) -> impl Iterator<Item = &Insertion> {
        self.cores.iter().filter_map(|core| core.insertion.as_ref())
    }

    /// Describes the source of X values in the responses, if there are any.
    pub fn unknowns(&self) -> Option<String> {
        let given =
            self.has_given_unknowns().then(|| "an X among the STIL file's responses".into());
        self.test_model().and_then(|model| model.unknowns.clone()).or(given)
    }

    pub fn has_given_unknowns(&self) -> bool {
        self.given.as_ref().is_some_and(has_unknowns)
    }
}

fn check_width(config: &Config, cells: usize) -> Result<()> {
    let Some(pinned) = config.scan.cells.as_ref().filter(|pinned| pinned.value != cells) else {
        return Ok(());
    };
    let rule = format!("the input has {cells} cells, not {}", pinned.value);
    let remedy = "give an input of that width, or leave `cells` out and get another codec";
    Err(pinned.refuse(rule, remedy).into())
}

fn side_by_side(
    designs: &[(String, usize, &TestModel)],
    cell_names: &[String],
) -> Result<TestModel> {
    if let Some((path, ..)) = designs.iter().find(|(_, _, it)| !it.ports.clocks.is_empty()) {
        let message = format!("core `{}` has several clocks", path.trim_end_matches('/'));
        return Err(Error::new(
            message,
            "build it by itself, or give its cubes in place of its netlist",
        ));
    }
    let primitive =
        designs.iter().filter(|(_, _, it)| it.circuit.sites == Sites::Everywhere).count();
    if primitive > 0 && primitive < designs.len() {
        let message =
            "some cores are mapped to a library and some are not, so their faults differ in kind";
        return Err(Error::new(message, "map them all, or give cubes for one kind"));
    }
    Ok(TestModel::side_by_side(designs, cell_names))
}
