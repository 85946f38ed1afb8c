//! A cube as the sequence of blocks that a load shifts in, and the equations that load them.

use std::ops::Range;

use super::network::XorNetwork;
use crate::cube::ones;
use crate::gf2::{Basis, Equation};

/// The care bits of one block of one slice; bit `i` is the block's chain `i`.
#[derive(Clone, Copy, Debug, Default)]
pub struct ChainBlock {
    pub care: u64,
    pub value: u64,
}

/// A cube's blocks in the order they are loaded: each slice from its highest block down to block 0.
pub type BlockCube = Vec<ChainBlock>;

/// For each chain, the equation that sets it to 0, with the control rows eliminated.
#[derive(Clone)]
pub struct Equations {
    pub rows: Vec<Equation<u64>>,
    pub block_width: usize,
    pub blocks: usize,
}

impl Equations {
    pub fn new(network: &XorNetwork) -> Self {
        let codes = network.codes();
        let rows =
            network.rows.iter().map(|&row| codes.reduce(Equation::new(row, false))).collect();
        Self { rows, block_width: network.block_width(), blocks: network.blocks() }
    }

    /// The index within its slice of the block at `position`.
    pub fn block_at(&self, wanted: &[ChainBlock], position: usize) -> usize {
        (wanted.len() - 1 - position) % self.blocks
    }

    /// Calls `take` with the position, chain and equation of each care bit at these positions.
    /// Stops and returns false as soon as `take` returns false.
    #[inline]
    pub fn each(
        &self,
        wanted: &[ChainBlock],
        positions: Range<usize>,
        mut take: impl FnMut(usize, usize, Equation<u64>) -> bool,
    ) -> bool {
        let mut block = self.block_at(wanted, positions.start);
        let wanted = wanted.get(positions.start..).unwrap_or_default();
        for (position, &ChainBlock { care, value }) in positions.zip(wanted) {
            for bit in ones(care) {
                let chain = block * self.block_width + bit;
                let mut equation = self.rows[chain];
                equation.sums ^= (value >> bit & 1).wrapping_neg();
                if !take(position, chain, equation) {
                    return false;
                }
            }
            block = block.checked_sub(1).unwrap_or(self.blocks - 1);
        }
        true
    }

    /// The subset of `codes` with which one word can load the blocks from `start` on.
    pub fn fitting(
        &self,
        wanted: &[ChainBlock],
        start: usize,
        factors: &Factors,
        mut codes: u64,
        basis: &mut Basis<u64>,
    ) -> u64 {
        if codes == 0 {
            return 0;
        }
        basis.clear();
        let longest = factors.covering.partition_point(|&covering| covering & codes != 0);
        self.each(wanted, start..start + longest, |position, _, equation| {
            let covering = factors.covering[position - start];
            codes &= !(basis.insert(equation) & covering);
            codes & covering != 0
        });
        codes
    }

    /// For each position, its reach: how many blocks from there one word with code 0 can load.
    pub fn reaches(&self, wanted: &[ChainBlock], most: usize) -> Vec<usize> {
        let (mut basis, mut reaches) = (Basis::default(), vec![most; wanted.len()]);
        for start in (0..wanted.len()).rev() {
            if wanted[start].care == 0 {
                reaches[start] = reaches.get(start + 1).map_or(most, |next| most.min(next + 1));
                continue;
            }
            basis.clear();
            self.each(wanted, start..start + most, |position, _, equation| {
                let holds = basis.insert(equation) & 1 == 0;
                reaches[start] = if holds { most } else { position - start };
                holds
            });
        }
        reaches
    }
}

/// The expansion factors: how many blocks each control code loads.
#[derive(Clone)]
pub struct Factors {
    pub of_code: Vec<usize>,
    /// For each distance from a word's first block, a mask of the codes that load the block there.
    covering: Vec<u64>,
}

impl Factors {
    pub fn new(of_code: Vec<usize>) -> Self {
        let longest = of_code.iter().copied().max().unwrap_or(0);
        let covering =
            |distance| of_code.iter().rfold(0, |all, &f| all << 1 | u64::from(f > distance));
        Self { covering: (0..longest).map(covering).collect(), of_code }
    }

    pub fn all_codes(&self) -> u64 {
        self.covering[0]
    }

    pub fn covering(&self, distance: usize) -> u64 {
        self.covering.get(distance).copied().unwrap_or(0)
    }

    pub fn longest(&self) -> usize {
        self.covering.len()
    }
}
