//! The [`Decompressor`] of plain scan, which is only wires.

use askama::Template;

use super::encode::{PlainEncoder, plain_load};
use super::model;
use crate::base::seeded;
use crate::cube::Cube;
use crate::dft::{ChainPlan, Order, Segment, SegmentInput, Wiring};
use crate::rtl::{Gates, Module, range, select};
use crate::schemes::fill::Fill;
use crate::schemes::load::Encoded;
use crate::schemes::traits::{Decompressor, DiagramStage, IncrementalEncoder, ReferenceModel};

pub struct Plain {
    pub order: Order,
    pub wiring: Wiring,
    pub chains: Vec<Vec<usize>>,
}

impl Plain {
    pub fn new(plan: ChainPlan, channels: usize) -> Self {
        let (order, chains) = (plan.order, plan.into_chains());
        let segment = |(channel, cells): (usize, &Vec<usize>)| Segment {
            cells: cells.clone(),
            origin: SegmentInput::Channel(channel),
            hold_group: None,
            leaf: true,
        };
        let wiring = Wiring::new(chains.iter().enumerate().map(segment).collect(), channels);
        Self { order, wiring, chains }
    }

    pub fn load_bits(&self) -> usize {
        self.wiring.channels * self.wiring.longest_segment()
    }
}

pub fn plain_scan(plan: ChainPlan, channels: usize) -> Box<dyn Decompressor> {
    Box::new(Plain::new(plan, channels))
}

#[derive(Template)]
#[template(path = "rtl/plain.v", syntax = "hdl")]
pub struct PlainView<'a> {
    pub name: &'a str,
    pub channels: usize,
    pub segments: usize,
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

    fn stages(&self) -> Vec<DiagramStage> {
        Vec::new()
    }

    fn encode(&self, cubes: &[Cube], fill: Fill, seed: u64) -> Vec<Encoded> {
        let one = |(index, cube)| {
            let random = &mut seeded(seed, index as u64);
            let filled = plain_load(&self.chains, self.wiring.channels, cube, fill, random);
            Encoded { cube: index, load: Ok(filled.load) }
        };
        cubes.iter().enumerate().map(one).collect()
    }

    fn encoder(&self) -> Box<dyn IncrementalEncoder + '_> {
        Box::new(PlainEncoder::new(&self.chains, self.wiring.channels))
    }

    fn model(&self) -> Box<dyn ReferenceModel + '_> {
        Box::new(model::PlainModel { segments: self.chains.len() })
    }

    fn rtl(&self, name: &str) -> Vec<Module> {
        let view = PlainView { name, channels: self.wiring.channels, segments: self.chains.len() };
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
                assert_eq!(
                    contract::check(
                        &Plain::new(ChainPlan::balanced(order, cells, channels), channels),
                        &cubes
                    ),
                    0
                );
            }
            let design = Plain::new(contract::uneven_plan(cells, channels.min(cells), 1), channels);
            assert_eq!(contract::check(&design, &random_cubes(cells, 5, 0.4, 1)), 0);
        }
    }
}
