//! The solved hardware, and where each cell stands in a load.

use itertools::Itertools;

use super::demand::{ChainBlock, Demand, Equations, Factors};
use super::network::XorNetwork;
use crate::cube::Cube;
use crate::dft::{ChainPlan, Order, Segment, SegmentInput, Wiring};
use crate::gf2::{Basis, Word};

/// When and where a cell's value is made.
#[derive(Clone, Copy, Debug, Default)]
pub struct BlockPlace {
    /// The blocks of a load that come before the cell's.
    pub position: u32,
    pub chain: u16,
    /// The chain's place in its block.
    pub lane: u8,
}

/// One word: the position of the first block that it loads, and its code.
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
    /// The blocks in a load.
    pub positions: usize,
    /// For each cell.
    pub spots: Vec<BlockPlace>,
}

impl Xor {
    /// `factors` has one for each code, from 1 to the blocks in a slice.
    pub fn new(plan: ChainPlan, network: XorNetwork, factors: Vec<usize>) -> Self {
        let (order, width, blocks) = (plan.order, network.block_width(), network.blocks());
        let holds = factors.iter().any(|&factor| factor < blocks);
        // The first slice has cells only in the long chains, which are the lowest.
        let longest = plan.chains().partition_point(|chain| chain.len() == plan.depth());
        let first_slice = if holds { longest.div_ceil(width) } else { blocks };
        let positions = (plan.depth() - 1) * blocks + first_slice;
        let mut spots = vec![BlockPlace::default(); plan.cells()];
        let segment = |(chain, cells): (usize, Vec<usize>)| {
            let (block, lane) = (chain / width, (chain % width) as u8);
            for (depth, &cell) in cells.iter().enumerate() {
                let position = (positions - 1 - depth * blocks - block) as u32;
                spots[cell] = BlockPlace { position, chain: chain as u16, lane };
            }
            Segment {
                cells,
                origin: SegmentInput::Logic,
                hold_group: holds.then_some(block),
                leaf: true,
            }
        };
        let segments = plan.into_chains().into_iter().enumerate().map(segment).collect();
        let repeated_inputs = network.rows.len() - network.rows.iter().unique().count();
        let wiring = Wiring { repeated_inputs, ..Wiring::new(segments, network.channels) };
        let equations = Equations::new(&network);
        Self { network, factors: Factors::new(factors), equations, order, wiring, positions, spots }
    }

    /// Whether every word loads a whole slice.
    pub fn is_fixed_width(&self) -> bool {
        self.wiring.segments[0].hold_group.is_none()
    }

    /// A cell's position, and its bit in the block there.
    pub fn place(&self, cell: usize) -> (usize, u64) {
        (self.spots[cell].position as usize, 1 << self.spots[cell].lane)
    }

    pub fn demand(&self, cube: &Cube) -> Demand {
        let mut demand = vec![ChainBlock::default(); self.positions];
        for (cell, value) in cube.care_bits() {
            let (position, bit) = self.place(cell);
            demand[position].care |= bit;
            demand[position].value |= bit.when(value);
        }
        demand
    }

    /// The position after a hop. A group never runs over into the next load.
    pub fn end(&self, hop: Hop) -> usize {
        (hop.start + self.factors.of_code[hop.code]).min(self.positions)
    }

    pub fn take_equations(&self, demand: &[ChainBlock], hop: Hop, basis: &mut Basis<u64>) {
        self.equations.each(demand, hop.start..self.end(hop), |_, _, equation| {
            basis.insert(equation);
            true
        });
    }

    /// What the cells hold after a load of these hops and words.
    pub fn cells(&self, path: &[Hop], words: &[u64]) -> Cube {
        let spread =
            |(&hop, &word): (&Hop, &u64)| std::iter::repeat_n(word, self.end(hop) - hop.start);
        let word_at: Vec<u64> = path.iter().zip(words).flat_map(spread).collect();
        Cube::filled(&self.spots, |spot| {
            self.network.rows[spot.chain as usize].dot(word_at[spot.position as usize])
        })
    }
}
