//! Encodes vectors as loads, with or without a Huffman code. Also holds the incremental encoder.

use itertools::Itertools;

use super::code::{Code, CodeBlock};
use super::design::Tree;
use crate::base::{Random, RngExt};
use crate::cube::{Bits, Cube};
use crate::schemes::fill::Fill;
use crate::schemes::load::{Filled, Load};
use crate::schemes::traits::{ImpliedValue, IncrementalEncoder};

/// Returns the load for a vector, and the vector after fill.
pub fn send(tree: &Tree, vector: &Cube, fill: Fill, random: &mut Random) -> (Load, Bits) {
    match &tree.code {
        Some(code) => coded(code, vector, fill, random),
        None => uncoded(tree.layout.channels, vector, fill, random),
    }
}

fn uncoded(channels: usize, vector: &Cube, fill: Fill, random: &mut Random) -> (Load, Bits) {
    let depth = vector.width() / channels;
    let (mut words, mut full) = (vec![0; depth], vec![0; vector.width().div_ceil(64)]);
    for channel in 0..channels {
        let positions = (channel * depth..(channel + 1) * depth).rev();
        let wanted = positions.clone().map(|position| vector.get(position)).collect_vec();
        for ((word, at), bit) in words.iter_mut().zip(positions).zip(fill.chain(&wanted, random)) {
            *word |= u64::from(bit) << channel;
            full[at / 64] |= u64::from(bit) << (at % 64);
        }
    }
    (Load::new(channels, words), Bits::from_vec(full))
}

/// Sends each block with a cheapest word. The fill breaks ties, and sets the X bits of raw blocks.
fn coded(code: &Code, vector: &Cube, fill: Fill, random: &mut Random) -> (Load, Bits) {
    let blocks = code.blocks(vector).collect_vec();
    let (mut sent, mut full) = (Bits::new(), Bits::repeat(false, blocks.len() * code.block));
    let mut last = false;
    for (number, &block) in blocks.iter().enumerate().rev() {
        let rated = code.cheapest(code.allowed(block)).map(|word| {
            let bits =
                word.block.unwrap_or_else(|| fill_raw(block, code.block, last, fill, random));
            let flips = (u32::from(last) << code.block | u32::from(bits)) >> 1 ^ u32::from(bits);
            let penalty = match fill {
                Fill::Random => random.random(),
                Fill::Zero => bits.count_ones(),
                Fill::One => bits.count_zeros(),
                Fill::Aware | Fill::Capture | Fill::MinTransition => flips.count_ones(),
            };
            (penalty, word, bits)
        });
        let (_, word, bits) = rated.min_by_key(|each| each.0).expect("any block can go raw");
        sent.extend(&word.bits);
        for bit in (0..code.block).rev() {
            last = bits >> bit & 1 == 1;
            full.set(number * code.block + bit, last);
            if word.block.is_none() {
                sent.push(last);
            }
        }
    }
    (Load::from_bits(1, sent), full)
}

fn fill_raw(block: CodeBlock, size: usize, mut last: bool, fill: Fill, random: &mut Random) -> u16 {
    (0..size).rev().fold(0, |bits, bit| {
        let wanted = (block.care >> bit & 1 == 1).then_some(block.value >> bit & 1 == 1);
        last = wanted.or_else(|| fill.independent_bit(random)).unwrap_or(last);
        bits << 1 | u16::from(last)
    })
}

#[derive(Clone)]
pub struct TreeEncoder<'a> {
    tree: &'a Tree,
    vector: Cube,
    /// With a Huffman code, the set of words that can still encode each block.
    allowed: Vec<u64>,
    bits: usize,
    /// The positions that the last `add` set, each with its block's previous set of words.
    undo: Vec<(usize, u64)>,
}

impl<'a> TreeEncoder<'a> {
    pub fn new(tree: &'a Tree) -> Self {
        let width = tree.layout.width();
        let blocks = tree.code.as_ref().map_or(0, |code| width.div_ceil(code.block));
        let bits = tree.code.as_ref().map_or(width, |code| blocks * code.cost(u64::MAX));
        Self {
            tree,
            vector: Cube::open(width),
            allowed: vec![u64::MAX; blocks],
            bits,
            undo: Vec::new(),
        }
    }

    fn take(&mut self, cell: usize, value: bool) -> bool {
        let position = self.tree.layout.position(cell);
        if let Some(taken) = self.vector.get(position) {
            return taken == value;
        }
        self.vector.set(position, Some(value));
        let mut before = 0;
        if let Some(code) = &self.tree.code {
            let words = &mut self.allowed[position / code.block];
            before = *words;
            *words &= code.giving(position % code.block, value);
            self.bits += code.cost(*words) - code.cost(before);
        }
        self.undo.push((position, before));
        true
    }
}

impl IncrementalEncoder for TreeEncoder<'_> {
    fn bits(&self) -> usize {
        self.bits
    }

    fn add(&mut self, care: &[(usize, bool)], budget: usize) -> bool {
        let before = self.bits;
        self.undo.clear();
        if before <= budget && care.iter().all(|&(c, v)| self.take(c, v) && self.bits <= budget) {
            return true;
        }
        while let Some((position, words)) = self.undo.pop() {
            self.vector.set(position, None);
            if let Some(code) = &self.tree.code {
                self.allowed[position / code.block] = words;
            }
        }
        self.bits = before;
        false
    }

    fn implied_value(&self, cell: usize) -> ImpliedValue {
        let position = self.tree.layout.position(cell);
        match (self.vector.get(position), &self.tree.code) {
            (Some(value), _) => ImpliedValue::Forced(value),
            (None, None) => ImpliedValue::Either,
            (None, Some(code)) => {
                let words = self.allowed[position / code.block];
                let cost = |value| code.cost(words & code.giving(position % code.block, value));
                let (zero, one) = (cost(false), cost(true));
                if zero == one { ImpliedValue::Either } else { ImpliedValue::Cheaper(one < zero) }
            }
        }
    }

    fn finish(&self, fill: Fill, random: &mut Random) -> Filled {
        let (load, full) = send(self.tree, &self.vector, fill, random);
        Filled { load, cells: self.tree.layout.spread(&full) }
    }

    fn fork(&self) -> Box<dyn IncrementalEncoder + '_> {
        Box::new(self.clone())
    }
}
