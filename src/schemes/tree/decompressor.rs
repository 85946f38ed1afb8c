//! The implementation of [`Decompressor`] for `tree`.

use itertools::Itertools;
use rayon::prelude::*;

use super::align::merge;
use super::design::Tree;
use super::merge::THOROUGH;
use super::settings::settings;
use super::{area, encode, model, rtl};
use crate::base::{Random, RngExt, seeded};
use crate::cube::Cube;
use crate::dft::Wiring;
use crate::rtl::{Gates, Module};
use crate::schemes::core::Core;
use crate::schemes::fill::Fill;
use crate::schemes::load::{Encoded, Load};
use crate::schemes::traits::{Decompressor, DiagramStage, IncrementalEncoder, ReferenceModel};

impl Decompressor for Tree {
    fn wiring(&self) -> &Wiring {
        &self.wiring
    }

    fn settings(&self) -> toml::Table {
        settings(self)
    }

    fn summary(&self) -> String {
        let code =
            self.code.iter().map(|c| format!(", Huffman on {} blocks of {}", c.coded(), c.block));
        format!(
            "depth {}, leaves {}{}",
            self.layout.depth,
            self.layout.pieces.len(),
            code.format("")
        )
    }

    fn stages(&self) -> Vec<DiagramStage> {
        let stage = |title: &str, detail| DiagramStage { title: title.into(), detail };
        let decoder = self.code.as_ref().map(|code| {
            stage("Huffman decoder", format!("{} blocks of {} bits", code.coded(), code.block))
        });
        let shape = format!("depth {}, leaves {}", self.layout.depth, self.layout.pieces.len());
        decoder.into_iter().chain([stage("Scan tree", shape)]).collect()
    }

    fn notes(&self, cores: &[Core], loads: usize) -> Vec<String> {
        let largest = cores.iter().rev().max_by_key(|core| core.cubes.len());
        let bound = largest.filter(|core| cores.len() > 1 && loads >= core.cubes.len()).map(|core| {
            let (name, bound) = (&core.name, core.cubes.len());
            let over = loads - bound;
            format!("The merged test has {loads} vectors, {over} above the bound of {bound} that core {name} sets.")
        });
        let leaves =
            format!("Leaves, each an input of the compactor: {}.", self.layout.pieces.len());
        let clock = self.code.as_ref().map(|code| {
            format!(
                "The decoder and the scan cells need a clock {} times as fast as the tester.",
                code.block
            )
        });
        bound.into_iter().chain([leaves]).chain(clock).collect()
    }

    fn align(&self, cores: &[Core]) -> Vec<Vec<Option<usize>>> {
        merge(&self.layout, cores, self.code.as_ref(), THOROUGH)
    }

    fn encode(&self, cubes: &[Cube], fill: Fill, seed: u64) -> Vec<Encoded> {
        let one = |(index, cube): (usize, &Cube)| {
            let vector = self.layout.project(cube, 0).ok_or("two cells at one depth conflict");
            let send =
                |vector| encode::send(self, &vector, fill, &mut seeded(seed, index as u64)).0;
            Encoded { cube: index, load: vector.map(send) }
        };
        cubes.par_iter().enumerate().map(one).collect()
    }

    fn encoder(&self) -> Box<dyn IncrementalEncoder + '_> {
        Box::new(encode::TreeEncoder::new(self))
    }

    fn random_load(&self, random: &mut Random) -> Load {
        let vector = (0..self.layout.width()).map(|_| Some(random.random())).collect();
        encode::send(self, &vector, Fill::Random, random).0
    }

    fn model(&self) -> Box<dyn ReferenceModel + '_> {
        Box::new(model::TreeModel::new(self))
    }

    fn rtl(&self, name: &str) -> Vec<Module> {
        rtl::modules(self, name)
    }

    fn gates(&self) -> Gates {
        area::gates(self)
    }
}
