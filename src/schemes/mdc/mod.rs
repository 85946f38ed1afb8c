//! Multilayer data copy: a buffer of one slice, filled mostly by copying the bits before.

mod draft;
mod encode;
mod fill;
mod lookahead;
mod model;
mod order;
mod parse;
mod rtl;
mod search;
mod solve;
mod stream;
#[cfg(test)]
mod tests;

pub use solve::read;

use itertools::Itertools;

use crate::base::{Random, RngExt};
use crate::cube::Cube;
use crate::power::Fill;
use crate::rtl::{Gates, Module};
use crate::scan::{Order, Origin, Segment, Wiring};
use crate::schemes::load::{Encoded, Load};
use crate::schemes::traits::{Decompressor, Draft, Model, Stage};
use self::draft::Growing;
use self::encode::Encoder;
use self::stream::{Layout, Stream};

struct Mdc {
    /// The size of each layer's groups. The first is a slice, and each divides the one before.
    layers: Vec<usize>,
    layout: Layout,
    wiring: Wiring,
}

impl Mdc {
    fn new(cells: usize, layers: &[usize], order: Order) -> Self {
        let segment =
            |cells| Segment { cells, origin: Origin::Logic, hold_group: Some(0), leaf: true };
        let segments = order.chains(cells, layers[0]).into_iter().map(segment).collect();
        let layout = Layout { cells, chains: layers[0], order };
        Self { layers: layers.to_vec(), layout, wiring: Wiring::new(segments, 1) }
    }
}

impl Decompressor for Mdc {
    fn wiring(&self) -> &Wiring {
        &self.wiring
    }

    fn settings(&self) -> toml::Table {
        let order = Order::WORDS.word(self.layout.order);
        let layers: Vec<_> = self.layers.iter().map(|&size| size as i64).collect();
        toml::toml! {
            [scan]
            order = order
            [codec]
            layers = layers
        }
    }

    fn summary(&self) -> String {
        format!("layers {}, {}", self.layers.iter().join("-"), Order::WORDS.word(self.layout.order))
    }

    fn stages(&self) -> Vec<Stage> {
        let stage = |(index, size): (usize, &usize)| Stage {
            title: format!("Layer {}", index + 1),
            detail: format!("copies {size} bits"),
        };
        self.layers.iter().enumerate().rev().map(stage).collect()
    }

    fn encode(&self, cubes: &[Cube], fill: Fill, seed: u64) -> Vec<Encoded> {
        let encoder = Encoder { layout: self.layout, layers: &self.layers, fill, seed };
        encoder.encode(&cubes.iter().collect_vec())
    }

    fn draft(&self) -> Box<dyn Draft + '_> {
        Box::new(Growing::new(self.layout, &self.layers, Stream::open(self.layout.bits())))
    }

    /// An empty draft would be all copies, and give many chains the same bits.
    fn noise(&self, random: &mut Random) -> Load {
        let cube = (0..self.layout.cells).map(|_| Some(random.random())).collect();
        let draft = Growing::new(self.layout, &self.layers, self.layout.stream(&[&cube]));
        draft.finish(Fill::Random, random).load
    }

    fn model(&self) -> Box<dyn Model + '_> {
        Box::new(model::Decoder::new(&self.layers, self.wiring.segments.len()))
    }

    fn rtl(&self, name: &str) -> Vec<Module> {
        vec![rtl::module(name, &self.layers, self.wiring.segments.len())]
    }

    fn gates(&self) -> Gates {
        rtl::gates(&self.layers, self.wiring.segments.len())
    }
}
