//! A selective Huffman code: a few block values have their own code words, and one word announces a
//! raw block. Block `k` of a vector starts at position `k * block`. Its top bit is sent first.

use crate::cube::{Cube, ones};

pub const MAX_BLOCK: usize = 16;
/// Including the raw word, a set of code words then fits in a `u64`.
pub const MAX_CODED: usize = 63;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CodeWord {
    /// The bits in the order that the tester sends them.
    pub bits: Vec<bool>,
    /// The block that the word stands for, or `None` if it announces a raw block.
    pub block: Option<u16>,
}

/// One block of a vector, which may still have don't-cares.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct CodeBlock {
    pub care: u16,
    pub value: u16,
}

impl CodeBlock {
    pub fn agrees_with(self, full: u16) -> bool {
        full & self.care == self.value
    }

    /// The blocks of `size` bits in `vector`. The last is padded with X.
    pub fn split(vector: &Cube, size: usize) -> impl Iterator<Item = Self> {
        let field = move |words: &[u64], at: usize| {
            let next = words.get(at / 64 + 1).copied().unwrap_or(0);
            let both = u128::from(next) << 64 | u128::from(words[at / 64]);
            (both >> (at % 64)) as u16 & u16::MAX >> (MAX_BLOCK - size)
        };
        (0..vector.width()).step_by(size).map(move |at| Self {
            care: field(vector.care_words(), at),
            value: field(vector.value_words(), at),
        })
    }
}

#[derive(Clone, Debug)]
pub struct Code {
    pub block: usize,
    /// A complete prefix code, sorted by cost with the cheapest word first.
    pub words: Vec<CodeWord>,
    costs: Vec<usize>,
    /// For each bit of a block and each value, the set of words that can produce that value.
    giving: Vec<[u64; 2]>,
}

impl Code {
    pub fn new(block: usize, mut words: Vec<CodeWord>) -> Self {
        let cost = |word: &CodeWord| word.bits.len() + if word.block.is_none() { block } else { 0 };
        words.sort_by_key(|word| (cost(word), word.bits.clone()));
        let mut giving = vec![[u64::MAX; 2]; block];
        for (index, word) in words.iter().enumerate() {
            let Some(full) = word.block else { continue };
            for (bit, sets) in giving.iter_mut().enumerate() {
                sets[usize::from(full >> bit & 1 == 0)] &= !(1 << index);
            }
        }
        Self { block, costs: words.iter().map(cost).collect(), words, giving }
    }

    pub fn coded(&self) -> usize {
        self.words.len() - 1
    }

    pub fn blocks<'a>(&self, vector: &'a Cube) -> impl Iterator<Item = CodeBlock> + use<'a> {
        CodeBlock::split(vector, self.block)
    }

    #[inline]
    pub fn giving(&self, bit: usize, value: bool) -> u64 {
        self.giving[bit][usize::from(value)]
    }

    /// The set of words that can encode `block`. It always includes the raw word.
    pub fn allowed(&self, block: CodeBlock) -> u64 {
        let giving = |bit| self.giving(bit, block.value >> bit & 1 == 1);
        ones(block.care.into()).map(giving).fold(u64::MAX, |all, words| all & words)
    }

    /// The tester bits for the cheapest of a set of words.
    #[inline]
    pub fn cost(&self, words: u64) -> usize {
        self.costs[words.trailing_zeros() as usize]
    }

    /// Those words of a set that cost the least.
    pub fn cheapest(&self, words: u64) -> impl Iterator<Item = &CodeWord> {
        let cheap = move |&index: &usize| self.costs.get(index) == Some(&self.cost(words));
        ones(words).take_while(cheap).map(|index| &self.words[index])
    }

    pub fn volume(&self, vector: &Cube) -> usize {
        self.blocks(vector).map(|block| self.cost(self.allowed(block))).sum()
    }

    /// A fully specified block as text, in the order it is loaded, such as `00010111`.
    pub fn text(&self, full: u16) -> String {
        format!("{full:0width$b}", width = self.block)
    }
}

pub fn text(bits: &[bool]) -> String {
    bits.iter().map(|&bit| if bit { '1' } else { '0' }).collect()
}
