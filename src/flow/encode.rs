//! Turns finished cubes into a program.

use std::borrow::Cow;
use std::ops::Range;

use crate::base::seeded;
use crate::codec::Codec;
use crate::config::Config;
use crate::cube::Cube;
use crate::program::{Pattern, Program, Responses};
use crate::scan::Ports;
use crate::schemes::{Core, Encoded, Load};
use super::given;
use super::workload::Workload;

pub fn program(config: &Config, workload: &Workload, codec: &Codec, seed: u64) -> Program {
    let cubes: Cow<[Cube]> = match &workload.cores[..] {
        [lone] => Cow::Borrowed(&lone.cubes),
        cores => codec.decompressor.align(cores).iter().map(|row| Core::join(cores, row)).collect(),
    };
    let patterns = patterns(config, &cubes, codec, seed);
    if let Some(tail) = &workload.given {
        return given::program(tail, patterns, codec);
    }
    Program {
        patterns,
        ports: Ports::default(),
        responses: Responses::StandIn(seed),
        at_speed: false,
    }
}

/// One pattern for each cube. Those that the decompressor cannot make come last, in bypass.
pub fn patterns(config: &Config, cubes: &[Cube], codec: &Codec, seed: u64) -> Vec<Pattern> {
    let fill = *config.power.fill;
    let compressed = |stretch: Range<usize>| {
        let seed = seed.wrapping_add(stretch.start as u64);
        codec.decompressor.encode(&cubes[stretch], fill, seed)
    };
    let plain = |at: usize| codec.bypass_load(&cubes[at], fill, &mut seeded(seed, at as u64)).load;
    arrange(config, cubes, compressed, plain)
}

/// The same, where `compressed` encodes the cubes between two resets, and `plain` one for bypass.
pub fn arrange(
    config: &Config,
    cubes: &[Cube],
    compressed: impl Fn(Range<usize>) -> Vec<Encoded>,
    plain: impl Fn(usize) -> Load,
) -> Vec<Pattern> {
    let stretch = config.reset_every.unwrap_or(cubes.len());
    let (mut patterns, mut bypassed) = (Vec::new(), Vec::new());
    for (cubes, first) in cubes.chunks(stretch).zip((0..).step_by(stretch)) {
        let start = patterns.len();
        for encoded in compressed(first..first + cubes.len()) {
            let (cube, source) = (&cubes[encoded.cube], Some(first + encoded.cube));
            match encoded.load {
                Ok(load) => {
                    let after_reset = patterns.len() == start;
                    patterns.push(Pattern {
                        source,
                        after_reset,
                        ..Pattern::new(load, cube.clone())
                    });
                }
                Err(reason) => {
                    let load = plain(first + encoded.cube);
                    let after_reset = config.reset_every.is_some() && bypassed.len() % stretch == 0;
                    let pattern = Pattern::new(load, cube.clone());
                    bypassed.push(Pattern { source, after_reset, bypass: Some(reason), ..pattern });
                }
            }
        }
    }
    patterns.append(&mut bypassed);
    patterns
}
