//! All the cores of a config, as one design.

use itertools::Itertools;

use super::core::CoreFiles;
use super::exceptions::{ExceptionList, slow_paths};
use super::given::{carried_over, has_unknowns};
use super::masked::masked_taps;
use super::placed::{cell_order, placement};
use crate::base::{Error, Problem, Result, require_memory, warn};
use crate::circuit::Sites;
use crate::config::Config;
use crate::cost::TesterTiming;
use crate::design::{TestModel, Wrap};
use crate::dft::{Insertion, PlacedCells, Rule, Unknowns};
use crate::formats::stil::GivenTest;

pub struct Inputs {
    pub cores: Vec<CoreFiles>,
    pub cell_names: Vec<String>,
    /// The pin values and responses that came with the cubes of a STIL file.
    pub given: Option<GivenTest>,
    /// The taps of the test model that the cells of `mask_cells` capture.
    pub masked_taps: Vec<usize>,
    pub placement: Option<PlacedCells>,
    /// The path that chains in the order `placement` are cut from.
    pub cell_order: Option<Vec<usize>>,
    pub exceptions: Option<ExceptionList>,
    /// The config's timing, in which `capture_ns` is that of the slowest clock.
    pub timing: TesterTiming,
    /// With several cores, the test models of their netlists joined, for each fault model.
    joined: Vec<TestModel>,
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
        let join = |index: usize| {
            let models =
                config.cores.iter().zip(&cores).filter_map(|(input, core): (_, &CoreFiles)| {
                    Some((input.prefix(), core.cells.start, core.models.get(index)?))
                });
            let models = models.collect_vec();
            (cores.len() > 1 && !models.is_empty()).then(|| side_by_side(&models, &cell_names))
        };
        let joined = (0..).map_while(join).collect::<Result<_>>()?;
        let given = carried_over(config, given);
        let (placement, cell_order, exceptions) = Default::default();
        let mut inputs = Self {
            given,
            cores,
            cell_names,
            masked_taps: Vec::new(),
            placement,
            cell_order,
            exceptions,
            timing: config.timing,
            joined,
        };
        inputs.read_placement(config)?;
        inputs.read_timing(config)?;
        let masked = config.scan.mask_cells.as_ref().zip(inputs.test_models().first());
        let masked = masked.map(|(patterns, model)| masked_taps(patterns, model)).transpose()?;
        inputs.check_area_limit(config)?;
        inputs.check_turnaround(config)?;
        Ok(Self { masked_taps: masked.unwrap_or_default(), ..inputs })
    }

    fn read_placement(&mut self, config: &Config) -> Result<()> {
        let insertion = self.only_insertion();
        let placed = insertion.map(|it| placement(config, it)).transpose()?.flatten();
        self.cell_order =
            cell_order(config, self.cell_names.len(), placed.as_ref().zip(insertion))?;
        self.placement = placed;
        Ok(())
    }

    fn read_timing(&mut self, config: &Config) -> Result<()> {
        let [CoreFiles { models, insertion: Some(insertion), .. }] = &mut self.cores[..] else {
            return Ok(());
        };
        let (paths, exceptions) = slow_paths(config, insertion, &models[0])?.unzip();
        let (ports, usual) = (&models[0].ports, config.timing.capture_ns);
        let pins = ports.clock.iter().chain(&ports.clocks).map(String::as_str).collect_vec();
        let times = config.at_speed.capture_times(&pins, &config.pins, usual)?;
        self.timing.capture_ns = times.iter().copied().fold(0.0, f64::max);
        self.exceptions = exceptions;
        for model in models.iter_mut() {
            model.slow_paths = paths.clone().unwrap_or_default();
            model.ports.capture_ns.clone_from(&times);
        }
        insertion.take_timing(&models[0]);
        Ok(())
    }

    /// A pad needs a cycle with no driver while it passes from the chip to the tester.
    fn check_turnaround(&self, config: &Config) -> Result<()> {
        let has_pads = self.test_models().iter().any(|model| !model.ports.pads.is_empty());
        let problem = Problem::new(
            "with `settle = 0`, the tester drives a pad in the cycle in which the chip lets go of it",
            "set `settle` in [timing] to 1 or more",
        );
        match has_pads && config.timing.settle == 0 {
            true if config.pins.maps_ports() => return Err(problem.into()),
            // Configs without [pins] have always built this way.
            true => warn(&problem),
            false => {}
        }
        Ok(())
    }

    pub fn check_area_limit(&self, config: &Config) -> Result<()> {
        let key = config.solve.max_area_percent.as_ref().filter(|_| self.logic_ge().is_none());
        let rule = "the design's area is not known, since a core has no library that gives it";
        key.map_or(Ok(()), |key| {
            Err(key.refuse(rule, "give `liberty`, or `max_area_ge` instead").into())
        })
    }

    /// The test model of all netlists, for each fault model in the order of their patterns.
    pub fn test_models(&self) -> &[TestModel] {
        if self.cores.len() > 1 { &self.joined } else { &self.cores[0].models }
    }

    /// The area of the standard cells, if every core is a netlist whose library gives areas.
    pub fn logic_ge(&self) -> Option<f64> {
        let each = self.cores.iter().map(|core| core.insertion.as_ref()?.logic_ge());
        each.sum::<Option<f64>>().filter(|&ge| ge > 0.0)
    }

    /// Whether no core has cubes, so that ATPG makes the patterns for the chosen codec.
    pub fn needs_atpg(&self) -> bool {
        self.cores.iter().all(|core| core.cubes.is_none())
    }

    /// The netlist that scan is inserted into. Several cores belong to a chip that is not given.
    pub fn only_insertion(&self) -> Option<&Insertion> {
        self.cores.iter().exactly_one().ok()?.insertion.as_ref()
    }

    pub fn insertions(&self) -> impl Iterator<Item = &Insertion> {
        self.cores.iter().filter_map(|core| core.insertion.as_ref())
    }

    /// The design rules that were checked, and that no netlist violates.
    pub fn passed_rules(&self) -> Vec<Rule> {
        let violations = self.insertions().flat_map(|it| &it.violations.list).collect_vec();
        let rules = self.insertions().flat_map(Insertion::rules).copied().unique();
        rules.filter(|rule| violations.iter().all(|it| it.rule != rule.0)).collect()
    }

    /// The values that `wrap`, `unknowns` and `cell_order` have if they are left out, for `solved.toml`.
    pub fn scan_defaults(&self) -> toml::Table {
        let Some(insertion) = self.only_insertion() else { return toml::Table::new() };
        let mut keys = toml::toml! { wrap = (Wrap::WORDS.word(insertion.wrap)) };
        if self.unknowns().is_none() {
            keys.insert("unknowns".into(), Unknowns::WORDS.word(Unknowns::Block).into());
        }
        let numbers =
            |order: &Vec<usize>| order.iter().map(|&cell| cell as i64).collect_vec().into();
        keys.extend(self.cell_order.iter().map(|order| ("cell_order".into(), numbers(order))));
        keys
    }

    /// Describes the source of X values in the responses, if there are any.
    pub fn unknowns(&self) -> Option<String> {
        let given =
            self.has_given_unknowns().then(|| "an X among the STIL file's responses".into());
        self.test_models().first().and_then(|model| model.unknowns.clone()).or(given)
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
