//! Streams: the bits of loads, slice after slice, in the order that the buffer takes them.

use crate::cube::Cube;
use crate::dft::ChainPlan;

/// Up to 64 consecutive bits of a stream, the earliest in bit 0. The value bit of an X is 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct BitGroup {
    pub care: u64,
    pub value: u64,
}

impl BitGroup {
    pub const BITS: usize = 64;

    pub fn conflicts(self, other: Self) -> bool {
        self.care & other.care & (self.value ^ other.value) != 0
    }

    pub fn with(self, other: Self) -> Self {
        Self { care: self.care | other.care, value: self.value | other.value }
    }

    pub fn contains(self, other: Self) -> bool {
        self.with(other) == self && !self.conflicts(other)
    }

    pub fn part(self, at: usize, size: usize) -> Self {
        let mask = u64::MAX >> (Self::BITS - size);
        Self { care: self.care >> at & mask, value: self.value >> at & mask }
    }

    pub fn moved_up(self, by: usize) -> Self {
        Self { care: self.care << by, value: self.value << by }
    }

    /// Sets to X every bit that is a care bit of `other`.
    pub fn without(self, other: Self) -> Self {
        Self { care: self.care & !other.care, value: self.value & !other.care }
    }
}

/// A row of 0, 1 and X that is read and written in groups, at any offset.
#[derive(Clone, Debug)]
pub struct Stream {
    /// There is one spare word at the end, so that any group can be read from two words.
    words: Vec<BitGroup>,
    len: usize,
}

impl Stream {
    /// A stream in which every bit is X.
    pub fn open(len: usize) -> Self {
        Self { words: vec![BitGroup::default(); len / BitGroup::BITS + 2], len }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// Shortens the stream. The bits that are dropped must all be X.
    pub fn truncate(&mut self, len: usize) {
        self.words.truncate(len / BitGroup::BITS + 2);
        self.len = len;
    }

    #[inline]
    pub fn group(&self, at: usize, size: usize) -> BitGroup {
        let (low, high) = (self.words[at / BitGroup::BITS], self.words[at / BitGroup::BITS + 1]);
        let join = |low, high| ((u128::from(high) << 64 | u128::from(low)) >> (at % 64)) as u64;
        BitGroup { care: join(low.care, high.care), value: join(low.value, high.value) }
            .part(0, size)
    }

    #[inline]
    pub fn merge(&mut self, at: usize, group: BitGroup) {
        let (word, offset) = (at / BitGroup::BITS, at % BitGroup::BITS);
        let spill = |plane: u64| plane >> 1 >> (63 - offset);
        let high = BitGroup { care: spill(group.care), value: spill(group.value) };
        self.words[word] = self.words[word].with(group.moved_up(offset));
        self.words[word + 1] = self.words[word + 1].with(high);
    }

    /// Reads `size` bits from `at`, in groups of up to 64.
    pub fn stretch(&self, at: usize, size: usize) -> impl Iterator<Item = BitGroup> {
        let part = move |start: usize| self.group(at + start, (size - start).min(BitGroup::BITS));
        (0..size).step_by(BitGroup::BITS).map(part)
    }

    pub fn get(&self, at: usize) -> Option<bool> {
        let bit = self.words[at / BitGroup::BITS].part(at % BitGroup::BITS, 1);
        (bit.care == 1).then_some(bit.value == 1)
    }

    pub fn set(&mut self, at: usize, to: Option<bool>) {
        let place = |care, value| BitGroup { care, value }.moved_up(at % BitGroup::BITS);
        let word = &mut self.words[at / BitGroup::BITS];
        *word =
            word.without(place(1, 0)).with(place(to.is_some().into(), (to == Some(true)).into()));
    }

    /// Sets these bits and returns those that were X. On a conflict it changes nothing.
    pub fn try_set(&mut self, bits: impl Iterator<Item = (usize, bool)>) -> Option<Vec<usize>> {
        let mut new = Vec::new();
        for (at, value) in bits {
            match self.get(at) {
                None => {
                    self.set(at, Some(value));
                    new.push(at);
                }
                Some(known) if known == value => {}
                Some(_) => {
                    self.clear_bits(&new);
                    return None;
                }
            }
        }
        Some(new)
    }

    pub fn clear_bits(&mut self, bits: &[usize]) {
        bits.iter().for_each(|&at| self.set(at, None));
    }
}

/// The position of each cell's bit in a load. Short chains are padded with X at the start.
pub struct SliceLayout {
    /// The number of bits in a slice.
    pub chains: usize,
    pub slices: usize,
    positions: Vec<u32>,
}

impl SliceLayout {
    /// The last bit of a slice goes to chain 0, and the last slice stays at the scan-in end.
    pub fn new(plan: &ChainPlan, chains: usize) -> Self {
        let (slices, mut positions) = (plan.depth(), vec![0; plan.cells()]);
        for (chain, cells) in plan.chains().iter().enumerate() {
            for (depth, &cell) in cells.iter().enumerate() {
                positions[cell] = ((slices - depth) * chains - 1 - chain) as u32;
            }
        }
        Self { chains, slices, positions }
    }

    pub fn cells(&self) -> usize {
        self.positions.len()
    }

    pub fn bits(&self) -> usize {
        self.slices * self.chains
    }

    pub fn position(&self, cell: usize) -> usize {
        self.positions[cell] as usize
    }

    /// The loads of `cubes`, one after another.
    pub fn stream(&self, cubes: &[&Cube]) -> Stream {
        let mut stream = Stream::open(cubes.len() * self.bits());
        for (index, cube) in cubes.iter().enumerate() {
            for (cell, value) in cube.care_bits() {
                stream.set(index * self.bits() + self.position(cell), Some(value));
            }
        }
        stream
    }
}
