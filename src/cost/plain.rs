//! What the same cubes would cost in plain scan: the baseline of every ratio.

use itertools::Itertools;
use serde::Serialize;

use crate::cube::Cube;
use crate::dft::{ChainPlan, Order};

/// The cost of uncompressed scan, with one contiguous chain on each of the codec's channels.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct PlainScan {
    pub patterns: usize,
    pub stimulus_bits: usize,
    pub tester_periods: usize,
    /// The mean shift-in toggles of a pattern, under the fill that toggles least.
    pub shift_in: f64,
    /// The same, averaged over all random fills.
    pub shift_in_random_fill: f64,
}

impl PlainScan {
    /// Works from the care bits alone, since running a plain program takes longer than a build.
    pub fn new(cubes: &[Cube], channels: usize, settle: usize, capture_pulses: usize) -> Self {
        let chains =
            ChainPlan::balanced(Order::Contiguous, cubes[0].width(), channels).into_chains();
        let depth = chains[0].len();
        // A transition between a cell and the next toggles every cell up to and including it.
        let weights = chains.iter().flat_map(|chain| 1..=chain.len()).collect_vec();
        let chain_of = |cell: usize| cell + 1 - weights[cell];
        let all_x_toggles = weights.iter().sum::<usize>() as f64 / 2.0;
        let (mut least, mut random) = (0.0, 0.0);
        for cube in cubes {
            random += all_x_toggles;
            for ((cell, value), next) in
                cube.care_bits().zip(cube.care_bits().skip(1).map(Some).chain([None]))
            {
                let next = next.filter(|next| chain_of(next.0) == chain_of(cell));
                // The response that a chain's first bit pushes out is taken to be all zeros.
                let toggles = f64::from(value != next.is_some_and(|next| next.1));
                least += toggles * weights[cell] as f64;
                let ends_chain = weights.get(cell + 1).is_none_or(|&weight| weight == 1);
                if next.is_some_and(|next| next.0 == cell + 1)
                    || ends_chain && weights[cell] == depth
                {
                    random += (toggles - 0.5) * weights[cell] as f64;
                }
            }
        }
        let patterns = cubes.len();
        Self {
            patterns,
            stimulus_bits: patterns * depth * channels,
            tester_periods: 2
                + (patterns + 1) * (settle + depth)
                + patterns * (settle + capture_pulses),
            shift_in: (least / patterns as f64).round(),
            shift_in_random_fill: (random / patterns as f64).round(),
        }
    }
}
