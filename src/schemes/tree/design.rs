//! The `tree` hardware: its layout, its optional Huffman code and its wiring.

use itertools::Itertools;

use super::code::Code;
use super::layout::{Branch, TreeLayout};
use crate::cube::Cube;
use crate::dft::{Segment, SegmentInput, Wiring};
use crate::schemes::core::Core;

pub struct Tree {
    pub layout: TreeLayout,
    pub code: Option<Code>,
    pub branches: Vec<Branch>,
    /// Each core's name and first cell.
    pub cores: Vec<(String, usize)>,
    pub wiring: Wiring,
}

impl Tree {
    pub fn new(layout: TreeLayout, code: Option<Code>, cores: &[Core]) -> Self {
        let branches = layout.branches(cores);
        let rests = branches.iter().map(|branch| branch.rest).filter(|&r| r > 0 || code.is_some());
        let rests = rests.sorted().dedup().collect_vec();
        let segment = |branch: &Branch| Segment {
            cells: branch.piece.cells.clone().collect(),
            origin: match (branch.parent, &code) {
                (Some(parent), _) => SegmentInput::Segment(parent),
                (None, Some(_)) => SegmentInput::Logic,
                (None, None) => SegmentInput::Channel(branch.piece.channel),
            },
            hold_group: rests.binary_search(&branch.rest).ok(),
            leaf: branch.leaf,
        };
        let mut wiring = Wiring::new(branches.iter().map(segment).collect(), layout.channels);
        wiring.clocking.ratio = code.as_ref().map_or(1, |code| code.block);
        let cores = cores.iter().map(|core| (core.name.clone(), core.cells.start)).collect();
        Self { layout, code, branches, cores, wiring }
    }

    /// The shifts of a load. With a Huffman code they are rounded up to whole blocks.
    pub fn shifts(&self) -> usize {
        self.layout.depth.next_multiple_of(self.wiring.clocking.ratio)
    }

    /// The shift counts after which some segment holds, in ascending order.
    pub fn stops(&self) -> Vec<usize> {
        let resting = self.branches.iter().filter(|branch| branch.rest > 0);
        resting.map(|branch| self.shifts() - branch.rest).sorted().dedup().collect()
    }

    pub fn volume(&self, vector: &Cube) -> usize {
        self.code.as_ref().map_or(vector.width(), |code| code.volume(vector))
    }
}
