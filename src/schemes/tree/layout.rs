//! The position of each piece of each core in the tree, and the segments that result.
//!
//! Each load sends one *vector*. All cells at one depth on one channel take the same bit of it. The
//! index of that bit is their *position*: `channel * depth of the tree + depth of the cell`.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::ops::Range;

use itertools::Itertools;

use crate::cube::{Bits, Cube};
use crate::schemes::core::Core;

/// Consecutive cells of one core. The end of a piece is a leaf of the tree.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Piece {
    pub core: usize,
    /// Its cells, numbered across all cores.
    pub cells: Range<usize>,
    pub channel: usize,
    /// The depth of its first cell.
    pub depth: usize,
}

impl Piece {
    /// The depth just past its last cell.
    pub fn end(&self) -> usize {
        self.depth + self.cells.len()
    }
}

/// A segment: the part of a piece between two branch points.
#[derive(Clone, Debug)]
pub struct Branch {
    pub piece: Piece,
    /// The branch that feeds it, or `None` if its channel does.
    pub parent: Option<usize>,
    /// It holds during this many final shifts of a load.
    pub rest: usize,
    pub leaf: bool,
}

#[derive(Clone, Debug)]
pub struct TreeLayout {
    pub channels: usize,
    pub depth: usize,
    /// The pieces, sorted by their first cell.
    pub pieces: Vec<Piece>,
    /// The position of each cell.
    positions: Vec<u32>,
}

impl TreeLayout {
    /// Moves pieces towards the channel to close any depths at which it has no cell.
    pub fn new(channels: usize, mut pieces: Vec<Piece>) -> Self {
        pieces.sort_by_key(|piece| (piece.channel, piece.depth));
        for lane in pieces.chunk_by_mut(|a, b| a.channel == b.channel) {
            let (mut reach, mut closed) = (0, 0);
            for piece in lane {
                closed += piece.depth.saturating_sub(reach);
                reach = reach.max(piece.end());
                piece.depth -= closed;
            }
        }
        pieces.sort_by_key(|piece| piece.cells.start);
        let depth = pieces.iter().map(Piece::end).max().unwrap_or(0);
        let span = |piece: &Piece| {
            let lane = piece.channel * depth;
            (lane + piece.depth) as u32..(lane + piece.end()) as u32
        };
        Self { channels, depth, positions: pieces.iter().flat_map(span).collect(), pieces }
    }

    /// Splits pieces until there are `leaves` of them, or none can be split. No cell changes depth.
    pub fn with_leaves(mut self, leaves: usize, cores: &[Core]) -> Self {
        while self.pieces.len() < leaves {
            let cuttable = |piece: &&mut Piece| !cores[piece.core].protected;
            let longest = self.pieces.iter_mut().filter(cuttable).max_by_key(|p| p.cells.len());
            let Some(head) = longest.filter(|piece| piece.cells.len() > 1) else { break };
            let half = head.cells.len() / 2;
            let cells = head.cells.start + half..head.cells.end;
            head.cells.end = cells.start;
            let tail = Piece { cells, depth: head.depth + half, ..*head };
            self.pieces.push(tail);
        }
        Self::new(self.channels, self.pieces)
    }

    /// The number of bits in a vector.
    pub fn width(&self) -> usize {
        self.channels * self.depth
    }

    #[inline]
    pub fn position(&self, cell: usize) -> usize {
        self.positions[cell] as usize
    }

    /// The vector for a cube, or `None` if the cube needs both values at one position.
    pub fn project(&self, cube: &Cube, first_cell: usize) -> Option<Cube> {
        let mut vector = Cube::open(self.width());
        for (cell, value) in cube.care_bits() {
            let position = self.position(first_cell + cell);
            if vector.get(position) == Some(!value) {
                return None;
            }
            vector.set(position, Some(value));
        }
        Some(vector)
    }

    /// The values that a filled vector leaves in the cells.
    pub fn spread(&self, vector: &Bits) -> Cube {
        let words = vector.as_raw_slice();
        Cube::filled(&self.positions, |&at| words[at as usize / 64] >> (at % 64) & 1 == 1)
    }

    /// The segments, in cell order.
    pub fn branches(&self, cores: &[Core]) -> Vec<Branch> {
        let feeds = self.feeds(cores);
        let mut ends: BTreeSet<_> = self.pieces.iter().map(Piece::end).enumerate().collect();
        let tap = |index: usize| Some((feeds[index].0?, self.pieces[index].depth));
        ends.extend((0..self.pieces.len()).filter_map(tap));
        let ends = ends.into_iter().collect_vec();
        let branch = |(number, &(index, end)): (usize, &(usize, usize))| {
            let whole = &self.pieces[index];
            let before = number.checked_sub(1).filter(|&before| ends[before].0 == index);
            let depth = before.map_or(whole.depth, |before| ends[before].1);
            let cell = |depth: usize| whole.cells.start + depth - whole.depth;
            Branch {
                piece: Piece { cells: cell(depth)..cell(end), depth, ..*whole },
                parent: before.or_else(|| ends.binary_search(&tap(index)?).ok()),
                rest: feeds[index].1,
                leaf: end == whole.end(),
            }
        };
        ends.iter().enumerate().map(branch).collect()
    }

    /// For each piece, the piece that it branches from and the final shifts during which it holds.
    /// A piece with no parent is fed by its channel and stops early, which loads the same bits.
    fn feeds(&self, cores: &[Core]) -> Vec<(Option<usize>, usize)> {
        let pieces = &self.pieces;
        let mut feeds = vec![(None, 0); pieces.len()];
        let mut tappable: Vec<usize> = Vec::new();
        let by_depth = |&index: &usize| (pieces[index].depth, Reverse(pieces[index].end()));
        for index in (0..pieces.len()).sorted_by_key(by_depth) {
            let piece = &pieces[index];
            feeds[index] = (None, piece.depth);
            if cores[piece.core].protected {
                continue;
            }
            let reaches = |other: &Piece| {
                other.channel == piece.channel
                    && (other.depth + 1..=other.end()).contains(&piece.depth)
            };
            let parents = tappable.iter().copied().filter(|&other| reaches(&pieces[other]));
            if let Some(parent) = parents.min_by_key(|&parent| feeds[parent].1) {
                feeds[index] = (Some(parent), feeds[parent].1);
            }
            tappable.push(index);
        }
        feeds
    }
}
