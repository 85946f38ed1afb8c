//! A cube as the blocks that a load passes through, and the equations of a run of them.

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
pub type Demand = Vec<ChainBlock>;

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

    /// Which block of its slice a position is.
    pub fn block_at(&self, demand: &[ChainBlock], position: usize) -> usize {
        (demand.len() - 1 - position) % self.blocks
    }

    /// Gives `take` the position, the chain and the equation of each care bit at these positions,
    /// for as long as it returns true. Tells whether it always did.
    #[inline]
    pub fn each(
        &self,
        demand: &[ChainBlock],
        positions: Range<usize>,
        mut take: impl FnMut(usize, usize, Equation<u64>) -> bool,
    ) -> bool {
        let mut block = self.block_at(demand, positions.start);
        let wanted = demand.get(positions.start..).unwrap_or_default();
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

    /// The codes among `codes` with which one word can load the group that starts here.
    pub fn fitting(
        &self,
        demand: &[ChainBlock],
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
        self.each(demand, start..start + longest, |position, _, equation| {
            let covering = factors.covering[position - start];
            codes &= !(basis.insert(equation) & covering);
            codes & covering != 0
        });
        codes
    }

    /// For each position, how many blocks one word with the code 0 can load from there.
    pub fn reaches(&self, demand: &[ChainBlock], most: usize) -> Vec<usize> {
        let (mut basis, mut reaches) = (Basis::default(), vec![most; demand.len()]);
        for start in (0..demand.len()).rev() {
            if demand[start].care == 0 {
                reaches[start] = reaches.get(start + 1).map_or(most, |next| most.min(next + 1));
                continue;
            }
            basis.clear();
            self.each(demand, start..start + most, |position, _, equation| {
                let holds = basis.insert(equation) & 1 == 0;
                reaches[start] = if holds { most } else { position - start };
                holds
            });
        }
        reaches
    }
}

/// How many blocks each code loads.
#[derive(Clone)]
pub struct Factors {
    pub of_code: Vec<usize>,
    /// For each distance from the start of a group, the codes that load the block there.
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
