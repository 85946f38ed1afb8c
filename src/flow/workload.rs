//! Reads a config's inputs.

use std::borrow::Cow;
use std::path::Path;

use crate::atpg::{Generator, Samples, Survey, Target, lone_tests};
use crate::base::{Error, Problem, Result, warn};
use crate::circuit::Sites;
use crate::codec::Codec;
use crate::config::{Config, CoreInput, InputFile};
use crate::cube::{Cube, random_cubes};
use crate::fault::Model;
use crate::formats::{cubes, is_stil};
use crate::formats::stil::{ScanTest, Tail, self};
use crate::scan::{Design, Insertion};
use crate::schemes::Core;
use super::{given, insert};

/// What is to be tested.
pub struct Workload {
    pub cores: Vec<Core>,
    /// For each core, what its cubes put on the tester's pins; `cells` counts input bits here.
    pub pins: Vec<Core>,
    pub cell_names: Vec<String>,
    /// The cores that are netlists, as one design.
    pub target: Option<Target>,
    /// What puts scan into each of those.
    pub insertions: Vec<Insertion>,
    /// Whether the cubes only stand for those that the generator will make.
    pub samples: bool,
    /// Where those came from.
    pub sampled: Option<Samples>,
    /// Where unknown values in the responses come from, if there are any.
    pub unknowns: Option<String>,
    /// The pin values and responses that came with the cubes.
    pub given: Option<Tail>,
    /// The design's own area, if there is a netlist to tell it.
    pub design_ge: Option<f64>,
    /// The cubes of several cores side by side.
    joined: Vec<Cube>,
}

/// One core as it was read. With a design, the cubes are over the circuit's columns.
struct Part {
    design: Option<Design>,
    insertion: Option<Insertion>,
    cubes: Option<Vec<Cube>>,
    /// What a STIL file holds besides its cubes: the cells' names, and the rest.
    stil: Option<(Vec<String>, Tail)>,
}

impl Workload {
    pub fn read(config: &Config, seed: u64) -> Result<Self> {
        let read = |(input, offset)| Part::read(config, input, seed.wrapping_add(offset));
        let mut parts: Vec<Part> = config.cores.iter().zip(0..).map(read).collect::<Result<_>>()?;
        let insertions: Vec<_> =
            parts.iter_mut().filter_map(|part| part.insertion.take()).collect();
        let (mut cell_names, mut designs, mut spans) = (Vec::new(), Vec::new(), Vec::new());
        for (input, part) in config.cores.iter().zip(&parts) {
            let (start, path) = (cell_names.len(), format!("{}/", input.name));
            let path = if input.name.is_empty() { String::new() } else { path };
            cell_names.extend(part.cell_names().map(|name| format!("{path}{name}")));
            designs.extend(part.design.as_ref().map(|design| (path, start, design)));
            spans.push(start..cell_names.len());
        }
        check_width(config, cell_names.len())?;
        let target = match designs[..] {
            [] => None,
            [(_, _, lone)] if parts.len() == 1 => Some(lone.clone()),
            _ => Some(side_by_side(&designs, &cell_names)?),
        };
        let target = target.map(|design| Target::new(design, config.atpg.faults, seed));
        let samples = parts.iter().all(|part| part.cubes.is_none());
        let given = take_given(config, &mut parts);
        let sampled = target.as_ref().filter(|_| samples).map(|target| Samples::new(target, seed));
        if let ([lone], Some(sampled)) = (&mut parts[..], &sampled) {
            lone.cubes = Some(sampled.cubes.clone());
        }
        let (mut cores, mut pins) = (Vec::new(), Vec::<Core>::new());
        for ((input, part), cells) in config.cores.iter().zip(parts).zip(spans) {
            let (cubes, on_pins) =
                part.into_cubes(config, usize::from(!samples) * config.atpg.effort, seed);
            let (name, protected) = (input.name.clone(), input.protected);
            let start = pins.last().map_or(0, |core| core.cells.end);
            let bits = start..start + on_pins.first().map_or(0, Cube::width);
            pins.push(Core { name: String::new(), cells: bits, cubes: on_pins, protected });
            cores.push(Core { name, cells, cubes, protected });
        }
        let rows = if cores.len() > 1 { Core::side_by_side(&cores) } else { Vec::new() };
        let joined = rows.iter().map(|row| Core::join(&cores, row)).collect();
        let unknowns = target.as_ref().and_then(|target| target.design.unknowns.clone());
        let unknowns = unknowns.or_else(|| given::unknowns(given.as_ref()?));
        let design_ge = insertions.iter().filter_map(Insertion::design_ge).reduce(|a, b| a + b);
        Ok(Self {
            cores,
            pins,
            cell_names,
            target,
            insertions,
            samples,
            sampled,
            unknowns,
            given,
            design_ge,
            joined,
        })
    }

    /// Whether the responses came with the cubes, and hold an X.
    pub fn has_given_unknowns(&self) -> bool {
        self.given.is_some() && self.unknowns.is_some()
    }

    /// Cores are modules of a chip that we are not given, so only a lone netlist gets the codec.
    pub fn lone_insertion(&self) -> Option<&Insertion> {
        self.insertions.first().filter(|_| self.cores.len() == 1)
    }

    /// After layout, numbers the cells by the places that they now have in the codec's segments.
    pub fn seat(&mut self, codec: &Codec) -> Result<()> {
        if let ([_], [insertion], Some(target)) =
            (&self.cores[..], &mut self.insertions[..], &mut self.target)
        {
            insertion.seat(&mut target.design, &codec.wiring().segments, &codec.shell.bypass)?;
            self.cell_names = target.design.cells.iter().map(|(name, _)| name.clone()).collect();
        }
        Ok(())
    }

    /// Up to `count` tests of single faults, if there is a netlist.
    pub fn lone_tests(&self, count: usize) -> Vec<Cube> {
        self.target.as_ref().map_or(Vec::new(), |target| lone_tests(target, count))
    }

    /// Says so if the cubes, which are the report's baseline, are for some of the faults only.
    pub fn baseline_note(&self) -> Option<String> {
        let target = self.target.as_ref().filter(|_| self.samples && self.cores.len() == 1)?;
        let (tried, all) = (target.trial_faults().len(), target.survey.targets.len());
        (tried < all).then(|| {
            format!(
                "The plain baseline is a test for {tried} of the {all} testable faults, so the gains \
                 over it are too low. A build with `--scheme plain` gives the whole figure."
            )
        })
    }

    /// Cubes over all cells.
    pub fn cubes(&self) -> &[Cube] {
        if let [lone] = &self.cores[..] { &lone.cubes } else { &self.joined }
    }
}

impl Part {
    fn read(config: &Config, input: &CoreInput, seed: u64) -> Result<Self> {
        let prepared =
            input.netlist.as_ref().map(|netlist| insert::prepare(config, input, netlist));
        let (design, insertion) = prepared.transpose()?.unzip();
        if let Some(file) = input.cubes.as_ref().filter(|file| is_stil(&file.path)) {
            if design.is_some() {
                let message = format!(
                    "{} is STIL, which cannot be applied to a netlist",
                    file.path.display()
                );
                return Err(Error::new(
                    message,
                    "leave out `netlist`: the file has its own responses",
                ));
            }
            let ScanTest { cells, cubes, tail } = stil::read(&file.path)?;
            return Ok(Self { design, insertion, cubes: Some(cubes), stil: Some((cells, tail)) });
        }
        let read = |file: &InputFile| match &design {
            Some(design) => cubes_for(design, &file.path),
            None => cubes::read(&file.path, None),
        };
        let given = input.cubes.as_ref().map(read).transpose()?;
        let random = input.random.map(|it| random_cubes(it.cells, it.cubes, it.density, seed));
        Ok(Self { design, insertion, cubes: given.or(random), stil: None })
    }

    fn cell_names(&self) -> impl Iterator<Item = Cow<'_, str>> {
        let bare = self.cubes.as_ref().filter(|_| self.design.is_none() && self.stil.is_none());
        let numbered =
            (0..bare.map_or(0, |cubes| cubes[0].width())).map(|cell| format!("cell{cell}").into());
        let named = self.design.iter().flat_map(|design| &design.cells);
        let given = self.stil.iter().flat_map(|stil| &stil.0);
        named.map(|(name, _)| name).chain(given).map(Cow::from).chain(numbered)
    }

    /// At least one cube over the cells, and as many over the pins.
    fn into_cubes(self, config: &Config, effort: usize, seed: u64) -> (Vec<Cube>, Vec<Cube>) {
        let Some(design) = self.design else {
            let cubes = self.cubes.unwrap_or_default();
            let pins = vec![Cube::default(); cubes.len()];
            return (cubes, pins);
        };
        let mut cubes = self.cubes.unwrap_or_else(|| {
            let model = Model::new(&design.circuit, config.atpg.faults, &[]);
            let survey = Survey::new(&model, seed);
            Generator::new(&model, &survey, effort, seed).cubes(&survey.targets)
        });
        cubes.resize(cubes.len().max(1), Cube::open(design.columns.len()));
        cubes.iter().map(|cube| (design.cells_of(cube), design.pins_of(cube))).unzip()
    }
}

/// Cores have pins and capture cycles of their own, which one program cannot carry.
fn take_given(config: &Config, parts: &mut [Part]) -> Option<Tail> {
    if let [lone] = parts {
        let (_, mut tail) = lone.stil.take()?;
        given::rename_clashes(&mut tail);
        if config.compactor.outputs.is_none() && given::unknowns(&tail).is_some() {
            tail.notes.push(given::UNCOMPACTED.into());
        }
        return Some(tail);
    }
    for (core, _) in config.cores.iter().zip(parts).filter(|(_, part)| part.stil.is_some()) {
        let message =
            format!("only the scan loads of core `{}` are taken from its STIL file", core.name);
        warn(&Problem::new(message, "build it by itself to keep its pin values and responses"));
    }
    None
}

/// The user's cubes, over all the circuit's columns.
fn cubes_for(design: &Design, path: &Path) -> Result<Vec<Cube>> {
    let places: Vec<usize> = design.data_columns().collect();
    let spread = |given: Cube| {
        let mut cube = Cube::open(design.columns.len());
        given.care_bits().for_each(|(at, value)| cube.set(places[at], Some(value)));
        cube
    };
    Ok(cubes::read(path, Some(places.len()))?.into_iter().map(spread).collect())
}

fn check_width(config: &Config, cells: usize) -> Result<()> {
    let Some(pinned) = config.scan.cells.as_ref().filter(|pinned| pinned.value != cells) else {
        return Ok(());
    };
    let rule = format!("the input has {cells} cells, not {}", pinned.value);
    let remedy = "give an input of that width, or leave `cells` out and get another codec";
    Err(pinned.refuse(rule, remedy).into())
}

fn side_by_side(designs: &[(String, usize, &Design)], cell_names: &[String]) -> Result<Design> {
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
    Ok(Design::side_by_side(designs, cell_names))
}
