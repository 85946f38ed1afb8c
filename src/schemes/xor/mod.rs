//! Adjustable-width linear expansion: an XOR gate for each chain, and a code in every word that
//! says how many blocks of chains the word loads.

mod area;
mod demand;
mod draft;
mod encode;
mod factors;
mod fill;
mod keys;
mod model;
mod network;
mod rtl;
mod solve;
#[cfg(test)]
mod tests;
mod tune;

pub use keys::read;

use itertools::Itertools;

use crate::base::{Random, RngExt};
use crate::cube::{Cube, ones};
use crate::gf2::{Basis, Word};
use crate::power::Fill;
use crate::rtl::{Gates, Module};
use crate::scan::{Order, Origin, Segment, Wiring};
use crate::schemes::load::{Encoded, Load};
use crate::schemes::task::Core;
use crate::schemes::traits::{Decompressor, Draft, Model, Stage};
use self::demand::{Block, Demand, Equations, Factors};
use self::encode::Hop;
use self::network::Network;

/// When and where a cell's value is made.
#[derive(Clone, Copy, Debug, Default)]
struct Spot {
    /// The blocks of a load that come before the cell's.
    position: u32,
    chain: u16,
    /// The chain's place in its block.
    lane: u8,
}

struct Xor {
    network: Network,
    factors: Factors,
    equations: Equations,
    order: Order,
    wiring: Wiring,
    /// The blocks in a load.
    positions: usize,
    /// For each cell.
    spots: Vec<Spot>,
}

impl Xor {
    /// `factors` has one for each code, from 1 to the blocks in a slice.
    fn new(cells: usize, order: Order, network: Network, factors: Vec<usize>) -> Self {
        let (chains, width, blocks) = (network.rows.len(), network.block_width(), network.blocks());
        let holds = factors.iter().any(|&factor| factor < blocks);
        // The first slice has cells only in the long chains, which are the lowest.
        let first_slice = if holds { ((cells - 1) % chains + 1).div_ceil(width) } else { blocks };
        let positions = (cells - 1) / chains * blocks + first_slice;
        let mut spots = vec![Spot::default(); cells];
        let segment = |(chain, cells): (usize, Vec<usize>)| {
            let (block, lane) = (chain / width, (chain % width) as u8);
            for (depth, &cell) in cells.iter().enumerate() {
                let position = (positions - 1 - depth * blocks - block) as u32;
                spots[cell] = Spot { position, chain: chain as u16, lane };
            }
            Segment { cells, origin: Origin::Logic, hold_group: holds.then_some(block), leaf: true }
        };
        let segments = order.chains(cells, chains).into_iter().enumerate().map(segment).collect();
        let (wiring, equations) =
            (Wiring::new(segments, network.channels), Equations::new(&network));
        Self { network, factors: Factors::new(factors), equations, order, wiring, positions, spots }
    }

    /// Whether every word loads a whole slice.
    fn is_fixed_width(&self) -> bool {
        self.wiring.segments[0].hold_group.is_none()
    }

    /// A cell's position, and its bit in the block there.
    fn place(&self, cell: usize) -> (usize, u64) {
        (self.spots[cell].position as usize, 1 << self.spots[cell].lane)
    }

    fn demand(&self, cube: &Cube) -> Demand {
        let mut demand = vec![Block::default(); self.positions];
        for (cell, value) in cube.care_bits() {
            let (position, bit) = self.place(cell);
            demand[position].care |= bit;
            demand[position].value |= bit.when(value);
        }
        demand
    }

    /// The position after a hop. A group never runs over into the next load.
    fn end(&self, hop: Hop) -> usize {
        (hop.start + self.factors.of_code[hop.code]).min(self.positions)
    }

    fn take_equations(&self, demand: &[Block], hop: Hop, basis: &mut Basis<u64>) {
        self.equations.each(demand, hop.start..self.end(hop), |_, _, equation| {
            basis.insert(equation);
            true
        });
    }

    /// What the cells hold after a load of these hops and words.
    fn cells(&self, path: &[Hop], words: &[u64]) -> Cube {
        let spread =
            |(&hop, &word): (&Hop, &u64)| std::iter::repeat_n(word, self.end(hop) - hop.start);
        let word_at: Vec<u64> = path.iter().zip(words).flat_map(spread).collect();
        Cube::filled(&self.spots, |spot| {
            self.network.rows[spot.chain as usize].dot(word_at[spot.position as usize])
        })
    }
}

impl Decompressor for Xor {
    fn wiring(&self) -> &Wiring {
        &self.wiring
    }

    fn settings(&self) -> toml::Table {
        let whole = |number: usize| number as i64;
        let Network { channels, control, rows } = &self.network;
        let gates = control.iter().chain(rows);
        let network: Vec<Vec<_>> = gates.map(|&row| ones(row).map(whole).collect()).collect();
        let factors: Vec<_> = self.factors.of_code.iter().copied().map(whole).collect();
        toml::toml! {
            [scan]
            chains = (whole(rows.len()))
            order = (Order::WORDS.word(self.order))
            [codec]
            channels = (whole(*channels))
            control = (whole(control.len()))
            factors = factors
            network = network
        }
    }

    fn summary(&self) -> String {
        let (factors, order) =
            (self.factors.of_code.iter().join("-"), Order::WORDS.word(self.order));
        format!("blocks of {}, factors {factors}, {order}", self.network.block_width())
    }

    fn stages(&self) -> Vec<Stage> {
        let stage = |title: &str, detail| Stage { title: title.into(), detail };
        let network = stage("XOR network", format!("{} gates", self.network.rows.len()));
        let stepper = stage("stepper", format!("{} blocks", self.network.blocks()));
        [network].into_iter().chain((!self.is_fixed_width()).then_some(stepper)).collect()
    }

    fn notes(&self, _: &[Core], _: usize) -> Vec<String> {
        let reach = match self.factors.of_code.contains(&1) {
            true => "so any cube can be loaded",
            false => "but no factor is 1, so a dense cube may need bypass",
        };
        vec![format!("The control rows and those of any one block are independent, {reach}.")]
    }

    fn encode(&self, cubes: &[Cube], fill: Fill, seed: u64) -> Vec<Encoded> {
        encode::encode(self, cubes, fill, seed)
    }

    fn draft(&self) -> Box<dyn Draft + '_> {
        Box::new(draft::Growing::new(self))
    }

    /// A load at the smallest factor, since a larger one sends the same bits to several chains.
    fn noise(&self, random: &mut Random) -> Load {
        let factors = &self.factors.of_code;
        let code = factors.iter().position_min().expect("there is a factor");
        let (channels, codes) = (self.network.channels, self.network.codes());
        let word = |_| codes.solve(random.random::<u64>() >> (64 - channels), 1 << code);
        Load::new(channels, (0..self.positions).step_by(factors[code]).map(word))
    }

    fn model(&self) -> Box<dyn Model + '_> {
        Box::new(model::Counters::new(self))
    }

    fn rtl(&self, name: &str) -> Vec<Module> {
        rtl::modules(self, name)
    }

    fn gates(&self) -> Gates {
        area::gates(self)
    }

    fn repeated_inputs(&self) -> usize {
        self.network.rows.len() - self.network.rows.iter().unique().count()
    }
}
