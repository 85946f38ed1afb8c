//! Uncompressed scan: one chain on each channel.

mod encode;
mod model;
mod solve;

pub use encode::{Straight, straight};
pub use solve::read;

use askama::Template;

use crate::base::seeded;
use crate::cube::Cube;
use crate::power::Fill;
use crate::rtl::{Gates, Module, range, select};
use crate::scan::{Order, Origin, Segment, Wiring};
use crate::schemes::load::Encoded;
use crate::schemes::traits::{Decompressor, Draft, Model, Stage};

struct Plain {
    order: Order,
    wiring: Wiring,
    /// The cells of each segment.
    chains: Vec<Vec<usize>>,
}

impl Plain {
    fn new(cells: usize, channels: usize, order: Order) -> Self {
        let chains = order.chains(cells, channels);
        let segment = |(channel, cells): (usize, &Vec<usize>)| Segment {
            cells: cells.clone(),
            origin: Origin::Channel(channel),
            hold_group: None,
            leaf: true,
        };
        let wiring = Wiring::new(chains.iter().enumerate().map(segment).collect(), channels);
        Self { order, wiring, chains }
    }

    fn load_bits(&self) -> usize {
        self.wiring.channels * self.wiring.longest_segment()
    }
}

#[derive(Template)]
#[template(path = "rtl/plain.v", syntax = "hdl")]
struct View<'a> {
    name: &'a str,
    channels: usize,
    segments: usize,
}

impl Decompressor for Plain {
    fn wiring(&self) -> &Wiring {
        &self.wiring
    }

    fn settings(&self) -> toml::Table {
        let (order, channels) = (Order::WORDS.word(self.order), self.wiring.channels as i64);
        toml::toml! {
            [scan]
            order = order
            [codec]
            channels = channels
        }
    }

    fn summary(&self) -> String {
        format!("chains of {}, {}", self.wiring.longest_segment(), Order::WORDS.word(self.order))
    }

    fn stages(&self) -> Vec<Stage> {
        Vec::new()
    }

    fn encode(&self, cubes: &[Cube], fill: Fill, seed: u64) -> Vec<Encoded> {
        let one = |(index, cube)| {
            let random = &mut seeded(seed, index as u64);
            let filled = straight(&self.chains, self.wiring.channels, cube, fill, random);
            Encoded { cube: index, load: Ok(filled.load) }
        };
        cubes.iter().enumerate().map(one).collect()
    }

    fn draft(&self) -> Box<dyn Draft + '_> {
        Box::new(Straight::new(&self.chains, self.wiring.channels))
    }

    fn model(&self) -> Box<dyn Model + '_> {
        Box::new(model::Wires { segments: self.chains.len() })
    }

    fn rtl(&self, name: &str) -> Vec<Module> {
        let view = View { name, channels: self.wiring.channels, segments: self.chains.len() };
        vec![Module::new(name, "decompressor", &view)]
    }

    fn gates(&self) -> Gates {
        Gates::default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cube::random_cubes;
    use crate::schemes::contract;

    #[test]
    fn every_cube_loads() {
        for (cells, channels) in [(1, 1), (3, 5), (23, 4), (130, 64)] {
            for order in [Order::Interleaved, Order::Contiguous] {
                let cubes = random_cubes(cells, 5, 0.4, 1);
                assert_eq!(contract::check(&Plain::new(cells, channels, order), &cubes), 0);
            }
        }
    }
}
