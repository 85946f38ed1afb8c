//! The `xor` hardware, and the position of each cell in a load.

use itertools::Itertools;

use super::equations::{BlockCube, ChainBlock, Equations, Factors};
use super::network::XorNetwork;
use crate::cube::Cube;
use crate::dft::{ChainPlan, Order, Segment, SegmentInput, Wiring};
use crate::gf2::{Basis, Word};

/// Where in a load a cell's value is produced.
#[derive(Clone, Copy, Debug, Default)]
pub struct BlockPlace {
    /// The number of blocks that are loaded before the cell's block.
    pub position: u32,
    pub chain: u16,
    /// The chain's index within its block.
    pub lane: u8,
}

/// One tester word as a step of a path over the blocks: the first block it loads, and its code.
#[derive(Clone, Copy, Debug, Default)]
pub struct Hop {
    pub start: usize,
    pub code: usize,
}

pub struct Xor {
    pub network: XorNetwork,
    pub factors: Factors,
    pub equations: Equations,
    pub order: Order,
    pub wiring: Wiring,
    /// The number of blocks in a load.
    pub positions: usize,
    pub places: Vec<BlockPlace>,
}

impl Xor {
    /// `factors` has one entry for each code, from 1 to the number of blocks in a slice.
    pub fn new(plan: ChainPlan, network: XorNetwork, factors: Vec<usize>) -> Self {
        let (order, width, blocks) = (plan.order, network.block_width(), network.blocks());
        let holds = factors.iter().any(|&factor| factor < blocks);
        // Only the longest chains have a cell in the first slice, and they have the lowest numbers.
        let longest = plan.chains().partition_point(|chain| chain.len() == plan.depth());
        let first_slice = if holds { longest.div_ceil(width) } else { blocks };
        let positions = (plan.depth() - 1) * blocks + first_slice;
        let mut places = vec![BlockPlace::default(); plan.cells()];
        let segment = |(chain, cells): (usize, Vec<usize>)| {
            let (block, lane) = (chain / width, (chain % width) as u8);
            for (depth, &cell) in cells.iter().enumerate() {
                let position = (positions - 1 - depth * blocks - block) as u32;
                places[cell] = BlockPlace { position, chain: chain as u16, lane };
            }
            let origin = match network.rows[chain] {
                row if row.is_power_of_two() => SegmentInput::Channel(row.ilog2() as usize),
                _ => SegmentInput::Logic,
            };
            Segment { cells, origin, hold_group: holds.then_some(block), leaf: true }
        };
        let segments = plan.into_chains().into_iter().enumerate().map(segment).collect();
        let gated = network.rows.iter().filter(|row| !row.is_power_of_two());
        let repeated_inputs = gated.clone().count() - gated.unique().count();
        let wiring = Wiring { repeated_inputs, ..Wiring::new(segments, network.channels) };
        let equations = Equations::new(&network);
        Self {
            network,
            factors: Factors::new(factors),
            equations,
            order,
            wiring,
            positions,
            places,
        }
    }

    /// Whether every word loads a whole slice.
    pub fn is_fixed_width(&self) -> bool {
        self.wiring.segments[0].hold_group.is_none()
    }

    /// The position of a cell's block, and the cell's bit within that block.
    pub fn place(&self, cell: usize) -> (usize, u64) {
        (self.places[cell].position as usize, 1 << self.places[cell].lane)
    }

    pub fn care_blocks(&self, cube: &Cube) -> BlockCube {
        let mut wanted = vec![ChainBlock::default(); self.positions];
        for (cell, value) in cube.care_bits() {
            let (position, bit) = self.place(cell);
            wanted[position].care |= bit;
            wanted[position].value |= bit.when(value);
        }
        wanted
    }

    /// The position after a hop. A word never runs over into the next load.
    pub fn end(&self, hop: Hop) -> usize {
        (hop.start + self.factors.of_code[hop.code]).min(self.positions)
    }

    pub fn take_equations(&self, wanted: &[ChainBlock], hop: Hop, basis: &mut Basis<u64>) {
        self.equations.each(wanted, hop.start..self.end(hop), |_, _, equation| {
            basis.insert(equation);
            true
        });
    }

    /// What the cells hold after a load of these hops and words.
    pub fn cells(&self, path: &[Hop], words: &[u64]) -> Cube {
        let spread =
            |(&hop, &word): (&Hop, &u64)| std::iter::repeat_n(word, self.end(hop) - hop.start);
        let word_at: Vec<u64> = path.iter().zip(words).flat_map(spread).collect();
        Cube::filled(&self.places, |place| {
            self.network.rows[place.chain as usize].dot(word_at[place.position as usize])
        })
    }
}
