//! Makes a build's codec again from the keys that its `solved.toml` pins.

use std::path::Path;

use crate::base::{Error, Result};
use crate::codec::Codec;
use crate::config::{Config, ConfigRequest};
use crate::cube::Cube;
use crate::dft::{MAX_CHAINS, MAX_PINS};
use crate::formats::Source;
use crate::formats::settings::Given;
use crate::schemes::{Core, Task};

/// Reads a `solved.toml` whose input files may be gone.
pub fn read_solved(path: &Path) -> Result<Config> {
    let table: toml::Table =
        Source::read(path)?.text.parse().map_err(|cause| Error::reading(path, cause))?;
    let has = |key| table.get("input").is_some_and(|input| input.get(key).is_some());
    if !has("netlist") {
        return Err(Error::new(
            "this needs a build from one netlist, and this build has none",
            "to find a stuck segment without it, use the dictionary in patterns/NAME_chain.json",
        ));
    }
    // A file that an option replaces need not exist, and none is opened here.
    let stand_in = || path.to_owned();
    Config::read(&ConfigRequest {
        config: path.to_owned(),
        netlist: Some(stand_in()),
        sdc: has("sdc").then(stand_in),
        liberty: vec![stand_in()],
        verilog: vec![stand_in()],
        cubes: has("cubes").then(stand_in),
        ..ConfigRequest::default()
    })
}

/// Its segments have the lengths of the build's, but may number their cells differently.
pub fn pinned_codec(config: &Config, cells: usize) -> Result<Codec> {
    // With every key given, a solver's result does not depend on the cubes.
    let mut cube = Cube::open(cells);
    cube.set(0, Some(true));
    let cores =
        [Core { name: String::new(), cells: 0..cells, cubes: [cube].into(), protected: false }];
    let task = Task {
        cells,
        cores: &cores,
        cubes: &cores[0].cubes,
        samples: false,
        single_fault_cubes: &[],
        cell_clocks: None,
        cell_order: None,
        copies: &[],
        chains: config.scan.chains.clone(),
        order: config.scan.order.clone(),
        channels: config.codec.channels.clone(),
        max_chains: Given::unplaced(MAX_CHAINS),
        max_channels: Given::unplaced(MAX_PINS),
        area_limit: None,
        shift_limit: None,
        wants_choice: false,
        is_screening: false,
        prices: None,
        format: config.format,
        fill: *config.power.fill,
        seed: 0,
    };
    let unpinned = || Error::reading(&config.path, "it does not pin a codec");
    let [(scheme, solver)] = &config.codec.solvers[..] else { return Err(unpinned()) };
    let candidate = solver.solve(&task)?.into_iter().next().ok_or_else(unpinned)?;
    Codec::new(scheme, candidate.decompressor, &config.compactor)
}
