//! Reads the files of one core.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use crate::base::{Error, Problem, Result, count, require_memory, warn};
use crate::config::{Config, CoreInput, NetlistInput, RandomCubes};
use crate::cube::{Cube, random_cubes};
use crate::design::TestModel;
use crate::dft::{Insertion, ScanRequest, has_test_logic};
use crate::formats::footprint::{SPLIT_CUBES, cube_build_bytes, cube_bytes, netlist_build_bytes};
use crate::formats::stil::{GivenTest, ScanTest, read_stil};
use crate::formats::{NetlistFiles, cubes, is_stil};
use crate::schemes::mode_pins;

/// The input of one core. A design given as one cube file or one netlist is a single core.
pub struct CoreFiles {
    /// The numbers of its scan cells, counted across all cores.
    pub cells: Range<usize>,
    /// `None` if ATPG is to make them. With a netlist, they have the columns of its test model.
    pub cubes: Option<Arc<[Cube]>>,
    /// For a netlist: its test model for each fault model, and the state needed for scan insertion.
    pub models: Vec<TestModel>,
    pub insertion: Option<Insertion>,
    /// An estimate of the bytes that the rest of the build takes for this core.
    pub memory: usize,
}

impl CoreFiles {
    /// Appends the core's cell names to `names`. Also returns a STIL file's pins and responses.
    pub fn read(
        config: &Config,
        input: &CoreInput,
        names: &mut Vec<String>,
        seed: u64,
    ) -> Result<(Self, Option<GivenTest>)> {
        let mut memory = 0;
        let prepared = input.netlist.as_ref().map(|it| prepare(config, input, it, &mut memory));
        let (models, insertion) = prepared.transpose()?.unzip();
        let models = models.unwrap_or_default();
        let model = models.first();
        let (cubes, stil_cells, given) = match (&input.cubes, &model) {
            (Some(file), Some(_)) if is_stil(&file.path) => {
                let message = format!(
                    "{} is STIL, which cannot be applied to a netlist",
                    file.path.display()
                );
                return Err(Error::new(
                    message,
                    "leave out `netlist`: the file has its own responses",
                ));
            }
            (Some(file), None) if is_stil(&file.path) => {
                let ScanTest { cells, cubes, given } = read_stil(&file.path)?;
                (Some(cubes), Some(cells), Some(given))
            }
            (Some(file), Some(model)) => (Some(cubes_for(model, &file.path)?), None, None),
            (Some(file), None) => (Some(cubes::read(&file.path, None)?), None, None),
            (None, _) => (input.random.map(|it| random(config, it, seed)).transpose()?, None, None),
        };
        if let Some(cubes) = &cubes {
            let (cells, care_bits) = (cubes[0].width(), cubes.iter().map(Cube::care_count).sum());
            let bytes = cube_build_bytes(cells, cubes.len(), care_bits);
            let file = input.cubes.as_ref().map_or(&config.path, |file| &file.path);
            check_cubes(file, cells, cubes.len(), bytes)?;
            memory += bytes;
        }
        let own_names = match (&model, stil_cells) {
            (Some(model), _) => model.cells.iter().map(|(name, _)| name.clone()).collect(),
            (None, Some(cells)) => cells,
            (None, None) => (0..cubes.as_ref().map_or(0, |it| it[0].width()))
                .map(|cell| format!("cell{cell}"))
                .collect(),
        };
        let (start, prefix) = (names.len(), input.prefix());
        names.extend(own_names.iter().map(|name| format!("{prefix}{name}")));
        Ok((
            Self {
                cells: start..names.len(),
                cubes: cubes.map(Arc::from),
                models,
                insertion,
                memory,
            },
            given,
        ))
    }
}

fn random(config: &Config, wanted: RandomCubes, seed: u64) -> Result<Vec<Cube>> {
    let RandomCubes { cells, cubes, density } = wanted;
    let care_bits = ((cells * cubes) as f64 * density) as usize;
    let bytes = cube_bytes(cells, cubes) + cube_build_bytes(cells, cubes, care_bits);
    check_cubes(&config.path, cells, cubes, bytes)?;
    Ok(random_cubes(cells, cubes, density, seed))
}

fn check_cubes(file: &Path, cells: usize, cubes: usize, bytes: usize) -> Result<()> {
    let what = format!("a build for {} cubes of {} cells", count(cubes), count(cells));
    Ok(require_memory(file, &what, bytes, SPLIT_CUBES)?)
}

/// Reads a netlist and runs DRC, or traces its chains if it already has a codec. Adds the need of
/// its build to `memory`.
fn prepare(
    config: &Config,
    core: &CoreInput,
    input: &NetlistInput,
    memory: &mut usize,
) -> Result<(Vec<TestModel>, Insertion)> {
    let (path, liberty) = (&input.file.path, core.liberty_paths());
    let verilog: Vec<_> = input.verilog.iter().map(|file| file.path.clone()).collect();
    let files = NetlistFiles {
        netlist: path,
        verilog: &verilog,
        liberty: &liberty,
        top: input.top.as_deref(),
        format_1: config.format == 1,
    };
    let netlist = files.read(&config.name)?;
    let faults = config.atpg.faults.generated();
    *memory += netlist_build_bytes(&netlist) * faults.len();
    let request = ScanRequest {
        name: &config.name,
        wrap: config.scan.wrap.as_ref(),
        rules: &config.scan.rules,
        pins: &config.pins,
        faults: &faults,
        format: config.format,
        hold: config.scan.hold.as_ref(),
        mode_pins: &mode_pins(),
        is_core: config.cores.len() > 1,
    };
    let hides_ports = config.pins.maps_ports() || config.pins.jtag.is_some();
    match (has_test_logic(&netlist, hides_ports), &config.scan.cells) {
        (false, pinned) => {
            if pinned.is_some() && config.request.netlist.is_some() {
                warn(&Problem::new(
                    format!("{} has no scan, so this build inserts it anew", path.display()),
                    "for the patterns of a chip, give its netlist from after layout",
                ));
            }
            Insertion::prepare(netlist, request)
        }
        (true, Some(cells)) if !request.is_core && core.cubes.is_none() => {
            Insertion::trace(netlist, request, cells.value)
        }
        (true, _) => Err(Error::new(
            format!("{} has a codec already, to judge by the names in it", path.display()),
            "for new patterns, build the solved.toml that made it, with --netlist and no cubes; \
             if the design itself has all of our test ports, rename one",
        )),
    }
}

/// Reads the user's cubes, and widens them to all columns of the test model.
fn cubes_for(design: &TestModel, path: &Path) -> Result<Vec<Cube>> {
    let columns: Vec<usize> = design.data_columns().collect();
    let widen = |given: Cube| {
        let mut cube = Cube::open(design.columns.len());
        given.care_bits().for_each(|(at, value)| cube.set(columns[at], Some(value)));
        cube
    };
    let (given, cells) = (cubes::read(path, Some(columns.len()))?, design.columns.len());
    check_cubes(path, cells, given.len(), cube_bytes(cells, given.len()))?;
    Ok(given.into_iter().map(widen).collect())
}
