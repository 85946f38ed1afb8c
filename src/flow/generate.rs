//! The program for a netlist: generated for the codec, or made of the user's own cubes.

use std::ops::Range;

use rayon::prelude::*;

use crate::atpg::{Filler, Options, Target, self};
use crate::base::seeded;
use crate::codec::Codec;
use crate::config::Config;
use crate::cube::Cube;
use crate::program::{Pattern, Program, Responses, loaded_cells};
use crate::schemes::{Core, Encoded};
use super::encode;
use super::workload::Workload;

const NO_LOAD: &str = "the decompressor cannot make it";

/// A program, and for a netlist what it detects.
pub struct Made {
    pub program: Program,
    /// For each fault, the first pattern that shows it.
    pub first: Vec<Option<usize>>,
    /// For each pattern, the faults that it is the first to show.
    pub detections: Vec<usize>,
}

pub fn program(
    config: &Config,
    workload: &Workload,
    codec: &Codec,
    effort: Option<usize>,
    seed: u64,
) -> Made {
    let Some(target) = &workload.target else {
        let program = encode::program(config, workload, codec, seed);
        return Made { program, first: Vec::new(), detections: Vec::new() };
    };
    let options = Options {
        fill: *config.power.fill,
        capture_limit: config.power.capture_limit.as_deref().copied(),
        shift_limit: config.power.shift_limit.as_deref().copied(),
        reset_every: config.reset_every,
        effort,
        seed,
    };
    let (patterns, first) = if workload.samples {
        atpg::generate(target, codec, options)
    } else {
        apply(config, workload, target, codec, options)
    };
    let mut detections = vec![0; patterns.len()];
    first.iter().flatten().for_each(|&pattern| detections[pattern] += 1);
    let all_netlists = config.cores.iter().all(|core| core.netlist.is_some());
    let program = Program {
        patterns,
        ports: target.design.ports.clone(),
        responses: if all_netlists { Responses::Simulated } else { Responses::StandIn(seed) },
        at_speed: target.at_speed(),
    };
    Made { program, first, detections }
}

/// Encodes the cores' cubes as they are, and finds what the loads then do.
fn apply(
    config: &Config,
    workload: &Workload,
    target: &Target,
    codec: &Codec,
    options: Options,
) -> (Vec<Pattern>, Vec<Option<usize>>) {
    let (cores, design) = (&workload.cores[..], &target.design);
    let rows =
        if cores.len() == 1 { Core::side_by_side(cores) } else { codec.decompressor.align(cores) };
    let cubes: Vec<Cube> = rows.iter().map(|row| Core::join(cores, row)).collect();
    let columns_of = |cube: usize, cells: &Cube| {
        design.columns_from(cells, &Core::join(&workload.pins, &rows[cube]))
    };
    let mut patterns = if options.minds_capture() {
        let [compressed, plain] = [false, true].map(|it| Filler::new(target, codec, options, it));
        let load = |filler: &Filler, at: usize| {
            filler.load(&columns_of(at, &cubes[at]), &mut seeded(options.seed, at as u64))
        };
        let encode = |stretch: Range<usize>| {
            let one = |(cube, at)| Encoded { cube, load: load(&compressed, at).ok_or(NO_LOAD) };
            stretch.into_par_iter().enumerate().map(one).collect()
        };
        encode::arrange(config, &cubes, encode, |at| load(&plain, at).expect("bypass takes all"))
    } else {
        encode::patterns(config, &cubes, codec, options.seed)
    };
    let cells = loaded_cells(codec, &patterns);
    let columns = |(pattern, cells): (&Pattern, &Cube)| {
        columns_of(pattern.source.expect("every pattern is a cube"), cells)
    };
    let columns: Vec<Cube> = patterns.iter().zip(&cells).map(columns).collect();
    target.respond(&mut patterns, &columns, &cells);
    for pattern in patterns.iter_mut().filter(|pattern| pattern.bypass.is_none()) {
        pattern.mask = codec.mask_for(&pattern.response, |_| 1.0);
    }
    let first = target.grade(codec, &patterns, &columns, None);
    (patterns, first)
}
