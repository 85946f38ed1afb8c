//! The `mdc` hardware, and its implementation of [`Decompressor`].

use itertools::Itertools;

use super::encode::BatchEncoder;
use super::incremental::MdcEncoder;
use super::stream::{SliceLayout, Stream};
use super::{model, rtl};
use crate::base::{Random, RngExt};
use crate::cube::Cube;
use crate::dft::{ChainPlan, Order, Segment, SegmentInput, Wiring};
use crate::rtl::{Gates, Module};
use crate::schemes::fill::Fill;
use crate::schemes::load::{Encoded, Load};
use crate::schemes::traits::{Decompressor, DiagramStage, IncrementalEncoder, ReferenceModel};

pub struct Mdc {
    /// The group size of each layer. The first is a whole slice, and each divides the one before.
    pub layers: Vec<usize>,
    pub layout: SliceLayout,
    order: Order,
    pub wiring: Wiring,
}

impl Mdc {
    pub fn new(plan: ChainPlan, layers: &[usize]) -> Self {
        let (layout, order) = (SliceLayout::new(&plan, layers[0]), plan.order);
        let segment =
            |cells| Segment { cells, origin: SegmentInput::Logic, hold_group: Some(0), leaf: true };
        let segments = plan.into_chains().into_iter().map(segment).collect();

        Self { layers: layers.to_vec(), layout, order, wiring: Wiring::new(segments, 1) }
    }
}

impl Decompressor for Mdc {
    fn wiring(&self) -> &Wiring {
        &self.wiring
    }

    fn settings(&self) -> toml::Table {
        let order = Order::WORDS.word(self.order);
        let layers: Vec<_> = self.layers.iter().map(|&size| size as i64).collect();
        toml::toml! {
            [scan]
            order = order
            [codec]
            layers = layers
        }
    }

    fn summary(&self) -> String {
        format!("layers {}, {}", self.layers.iter().join("-"), Order::WORDS.word(self.order))
    }

    fn stages(&self) -> Vec<DiagramStage> {
        let stage = |(index, size): (usize, &usize)| DiagramStage {
            title: format!("Layer {}", index + 1),
            detail: format!("copies {size} bits"),
        };
        self.layers.iter().enumerate().rev().map(stage).collect()
    }

    fn encode(&self, cubes: &[Cube], fill: Fill, seed: u64) -> Vec<Encoded> {
        let encoder = BatchEncoder { layout: &self.layout, layers: &self.layers, fill, seed };
        encoder.encode(&cubes.iter().collect_vec())
    }

    fn encoder(&self) -> Box<dyn IncrementalEncoder + '_> {
        Box::new(MdcEncoder::new(&self.layout, &self.layers, Stream::open(self.layout.bits())))
    }

    /// Encodes a random cube, since an empty one would be all copies and repeat across chains.
    fn random_load(&self, random: &mut Random) -> Load {
        let cube = (0..self.layout.cells()).map(|_| Some(random.random())).collect();
        let encoder = MdcEncoder::new(&self.layout, &self.layers, self.layout.stream(&[&cube]));
        encoder.finish(Fill::Random, random).load
    }

    fn model(&self) -> Box<dyn ReferenceModel + '_> {
        Box::new(model::MdcModel::new(&self.layers, self.wiring.segments.len()))
    }

    fn rtl(&self, name: &str) -> Vec<Module> {
        vec![rtl::module(name, &self.layers, self.wiring.segments.len())]
    }

    fn gates(&self) -> Gates {
        rtl::gates(&self.layers, self.wiring.segments.len())
    }
}
