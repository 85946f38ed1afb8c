//! One scan tree over several cores, after Zeng and Ito (IEICE Transactions, 2006).
//!
//! Cores hang on one another's chains, so that cells at one depth take the same bit. Their cubes
//! are merged into vectors, which a selective Huffman code may shorten further.

mod area;
mod code;
mod encode;
mod fit;
mod fold;
mod keys;
mod layout;
mod merge;
mod model;
mod place;
mod rate;
mod rematch;
mod rtl;
mod solve;
mod splices;
#[cfg(test)]
mod tests;

pub use keys::read;

use itertools::Itertools;
use rayon::prelude::*;

use crate::base::{Random, RngExt, seeded};
use crate::cube::Cube;
use crate::power::Fill;
use crate::rtl::{Gates, Module};
use crate::scan::{Origin, Segment, Wiring};
use crate::schemes::load::{Encoded, Load};
use crate::schemes::task::Core;
use crate::schemes::traits::{Decompressor, Draft, Model, Stage};
use self::code::Code;
use self::layout::{Branch, Layout};

struct Tree {
    layout: Layout,
    code: Option<Code>,
    /// One for each segment.
    branches: Vec<Branch>,
    /// Each core's name and first cell.
    cores: Vec<(String, usize)>,
    wiring: Wiring,
}

impl Tree {
    fn new(layout: Layout, code: Option<Code>, cores: &[Core]) -> Self {
        let branches = layout.branches(cores);
        let rests = branches.iter().map(|branch| branch.rest).filter(|&r| r > 0 || code.is_some());
        let rests = rests.sorted().dedup().collect_vec();
        let segment = |branch: &Branch| Segment {
            cells: branch.piece.cells.clone().collect(),
            origin: match (branch.parent, &code) {
                (Some(parent), _) => Origin::Segment(parent),
                (None, Some(_)) => Origin::Logic,
                (None, None) => Origin::Channel(branch.piece.channel),
            },
            hold_group: rests.binary_search(&branch.rest).ok(),
            leaf: branch.leaf,
        };
        let mut wiring = Wiring::new(branches.iter().map(segment).collect(), layout.channels);
        wiring.clock_ratio = code.as_ref().map_or(1, |code| code.block);
        let cores = cores.iter().map(|core| (core.name.clone(), core.cells.start)).collect();
        Self { layout, code, branches, cores, wiring }
    }

    /// The shifts of a load: whole blocks under a code.
    fn shifts(&self) -> usize {
        self.layout.depth.next_multiple_of(self.wiring.clock_ratio)
    }

    /// The counts of shifts after which some segment stands still, rising.
    fn stops(&self) -> Vec<usize> {
        let resting = self.branches.iter().filter(|branch| branch.rest > 0);
        resting.map(|branch| self.shifts() - branch.rest).sorted().dedup().collect()
    }

    fn volume(&self, vector: &Cube) -> usize {
        self.code.as_ref().map_or(vector.width(), |code| code.volume(vector))
    }
}

impl Decompressor for Tree {
    fn wiring(&self) -> &Wiring {
        &self.wiring
    }

    fn settings(&self) -> toml::Table {
        keys::write(self)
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

    fn stages(&self) -> Vec<Stage> {
        let stage = |title: &str, detail| Stage { title: title.into(), detail };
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
        merge::merge(&self.layout, cores, self.code.as_ref(), merge::THOROUGH)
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

    fn draft(&self) -> Box<dyn Draft + '_> {
        Box::new(encode::Vector::new(self))
    }

    fn noise(&self, random: &mut Random) -> Load {
        let vector = (0..self.layout.width()).map(|_| Some(random.random())).collect();
        encode::send(self, &vector, Fill::Random, random).0
    }

    fn model(&self) -> Box<dyn Model + '_> {
        Box::new(model::Machine::new(self))
    }

    fn rtl(&self, name: &str) -> Vec<Module> {
        rtl::modules(self, name)
    }

    fn gates(&self) -> Gates {
        area::gates(self)
    }
}
