//! The XOR network between channels and chains. It can load any cube if its rows are independent.

use std::collections::{HashMap, HashSet};

use itertools::Itertools;
use rand::seq::SliceRandom;

use crate::base::{RngExt, seeded};
use crate::cube::ones;
use crate::gf2::{Basis, Equation, Word};

/// The most inputs of a gate in a solved network. Each further input would cost an XOR per chain.
pub const TAPS: usize = 3;

/// Each code takes one bit of [`Equation::sums`], which allows at most 64 codes.
pub const MAX_CONTROL: usize = 6;

/// Each row is a mask of the channels that feed one XOR gate.
#[derive(Clone, Debug)]
pub struct XorNetwork {
    pub channels: usize,
    /// One row for each bit of the control code, the lowest first.
    pub control: Vec<u64>,
    /// One row for each chain.
    pub rows: Vec<u64>,
}

impl XorNetwork {
    /// The low channels carry the code, and the others are broadcast to every block. This suits
    /// repetitive cubes.
    pub fn broadcast(channels: usize, control: usize, chains: usize) -> Self {
        let rows = (control..channels).cycle().take(chains).map(|channel| 1 << channel).collect();
        Self { channels, control: (0..control).map(|channel| 1 << channel).collect(), rows }
    }

    /// Like [`Self::broadcast`], but with gates that differ from block to block.
    pub fn mixed(channels: usize, control: usize, chains: usize) -> Self {
        let (mut network, random) = (Self::broadcast(channels, control, chains), &mut seeded(0, 0));
        let (mut data, mut recent): (Vec<_>, _) = ((control..channels).collect(), Vec::new());
        for block in network.rows.chunks_mut(data.len()) {
            let mut basis = Basis::default();
            for row in block {
                for attempt in 0.. {
                    // There may be too few independent three-input gates, so then allow fewer.
                    let taps = if attempt < 8 { TAPS } else { random.random_range(1..=TAPS) };
                    *row = u64::of(data.partial_shuffle(random, taps).0.iter().copied());
                    let repeats =
                        recent.iter().rev().take(256 >> (attempt / 4).min(9)).any(|r| r == row);
                    if !repeats && !basis.spans(*row) {
                        break;
                    }
                }
                basis.insert(Equation::new(*row, false));
                recent.push(*row);
            }
        }
        network
    }

    /// The number of chains in a block: q = N - p.
    pub fn block_width(&self) -> usize {
        self.channels - self.control.len()
    }

    pub fn blocks(&self) -> usize {
        self.rows.len().div_ceil(self.block_width())
    }

    /// The first block whose rows are not independent of one another and of the control rows.
    pub fn dependent_block(&self) -> Option<usize> {
        self.rows.chunks(self.block_width()).position(|block| {
            let mut basis = Basis::default();
            for &row in self.control.iter().chain(block) {
                basis.insert(Equation::new(row, false));
            }
            basis.equations().count() < self.control.len() + block.len()
        })
    }

    /// The inputs of each gate, the control rows first. Where possible a gate starts with the same
    /// two inputs as an earlier one, so that synthesis shares their XOR.
    pub fn gates(&self) -> Vec<Vec<usize>> {
        let rows = || self.control.iter().chain(&self.rows).copied();
        let pairs = |row: u64| ones(row).collect_vec().into_iter().combinations(2).map(u64::of);
        let uses = rows().unique().flat_map(pairs).counts();
        let mut built: HashSet<_> = rows().filter(|row| row.count_ones() == 2).collect();
        let mut chosen = HashMap::new();
        let inputs = |row: u64| {
            let best = || pairs(row).max_by_key(|pair| (built.contains(pair), uses[pair]));
            let first = *chosen.entry(row).or_insert_with(|| best().unwrap_or(0));
            built.insert(first);
            ones(first).chain(ones(row ^ first)).collect()
        };
        rows().map(inputs).collect()
    }

    /// The equations that make the control rows produce a code. System `c` is for the code `c`.
    pub fn codes(&self) -> Basis<u64> {
        let mut basis = Basis::default();
        for (bit, &terms) in self.control.iter().enumerate() {
            basis.insert(Equation {
                terms,
                sums: u64::of((0..64).filter(|code| code >> bit & 1 == 1)),
            });
        }
        basis
    }
}
