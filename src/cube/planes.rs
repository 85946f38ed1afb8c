//! A cube, as a care plane and a value plane.

use std::fmt::{self, Display};
use std::ops::Range;

use bitvec::vec::BitVec;
use serde::{Deserialize, Serialize};

/// Bit `i` is bit `i % 64` of word `i / 64`.
pub type Bits = BitVec<u64>;

/// A test cube. The value bit of an X is 0, and both planes are 0 past the last cell.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Cube {
    care: Bits,
    value: Bits,
}

impl Cube {
    /// A cube in which every cell is X.
    pub fn open(width: usize) -> Self {
        Self { care: Bits::repeat(false, width), value: Bits::repeat(false, width) }
    }

    /// Builds a cube from planes of `width.div_ceil(64)` words each.
    pub fn from_words(width: usize, mut care: Vec<u64>, mut value: Vec<u64>) -> Self {
        if let Some(last) = care.last_mut() {
            *last &= u64::MAX >> (width.wrapping_neg() % 64);
        }
        value.iter_mut().zip(&care).for_each(|(value, care)| *value &= care);
        let (mut care, mut value) = (Bits::from_vec(care), Bits::from_vec(value));
        care.truncate(width);
        value.truncate(width);
        Self { care, value }
    }

    /// A fully specified cube, with one cell for each item.
    pub fn filled<T>(items: &[T], value: impl Fn(&T) -> bool) -> Self {
        let values = pack(items, value);
        Self::from_words(items.len(), vec![u64::MAX; values.len()], values)
    }

    /// One cube from each of the first `count` bits of the words, which are one for each cell.
    /// `known` marks the care bits in the same way, or is empty if there is no X.
    pub fn from_lanes(values: &[u64], known: &[u64], count: usize) -> Vec<Self> {
        let words = values.len().div_ceil(64);
        let plane = |cells: &[u64]| {
            let mut planes = vec![vec![u64::MAX; words]; count];
            for (word, cells) in cells.chunks(64).enumerate() {
                let mut block = [0; 64];
                block[..cells.len()].copy_from_slice(cells);
                transpose(&mut block);
                planes.iter_mut().zip(block).for_each(|(plane, bits)| plane[word] = bits);
            }
            planes
        };
        let cube = |(care, value)| Self::from_words(values.len(), care, value);
        plane(known).into_iter().zip(plane(values)).map(cube).collect()
    }

    /// Copies the cells `source` of `other` to the cells from `start` on.
    pub fn copy_from(&mut self, start: usize, other: &Self, source: Range<usize>) {
        let target = start..start + source.len();
        if source.len() < 16 {
            return target.zip(source).for_each(|(to, from)| self.set(to, other.get(from)));
        }
        self.care[target.clone()].copy_from_bitslice(&other.care[source.clone()]);
        self.value[target].copy_from_bitslice(&other.value[source]);
    }

    pub fn zeros(width: usize) -> Self {
        Self::from_words(width, vec![u64::MAX; width.div_ceil(64)], vec![0; width.div_ceil(64)])
    }

    pub fn width(&self) -> usize {
        self.care.len()
    }

    pub fn care_words(&self) -> &[u64] {
        self.care.as_raw_slice()
    }

    pub fn value_words(&self) -> &[u64] {
        self.value.as_raw_slice()
    }

    #[inline]
    pub fn get(&self, cell: usize) -> Option<bool> {
        let (word, bit) = (cell / 64, 1 << (cell % 64));
        (self.care_words()[word] & bit != 0).then(|| self.value_words()[word] & bit != 0)
    }

    #[inline]
    pub fn set(&mut self, cell: usize, to: Option<bool>) {
        assert!(cell < self.width());
        let (word, shift) = (cell / 64, cell % 64);
        for (plane, bit) in [(&mut self.care, to.is_some()), (&mut self.value, to == Some(true))] {
            let word = &mut plane.as_raw_mut_slice()[word];
            *word = *word & !(1 << shift) | u64::from(bit) << shift;
        }
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = Option<bool>> + ExactSizeIterator {
        (0..self.width()).map(|cell| self.get(cell))
    }

    pub fn care_count(&self) -> usize {
        self.care_words().iter().map(|word| word.count_ones() as usize).sum()
    }

    /// The index and value of each care bit, in ascending order.
    pub fn care_bits(&self) -> impl Iterator<Item = (usize, bool)> {
        self.planes().enumerate().flat_map(|(word, (care, value))| {
            ones(care).map(move |bit| (word * 64 + bit, value >> bit & 1 == 1))
        })
    }

    /// Whether the cubes are compatible: no cell is 0 in one and 1 in the other.
    pub fn agrees_with(&self, other: &Self) -> bool {
        self.planes().zip(other.planes()).all(|(a, b)| a.0 & b.0 & (a.1 ^ b.1) == 0)
    }

    /// Whether `self` has every care bit of `other`, with the same value.
    pub fn contains(&self, other: &Self) -> bool {
        self.planes().zip(other.planes()).all(|(a, b)| b.0 & (!a.0 | (a.1 ^ b.1)) == 0)
    }

    fn planes(&self) -> impl Iterator<Item = (u64, u64)> {
        self.care_words().iter().copied().zip(self.value_words().iter().copied())
    }
}

/// The positions of the set bits of a word, in ascending order.
pub fn ones(mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (word != 0).then(|| word.trailing_zeros() as usize)?;
        word &= word - 1;
        Some(bit)
    })
}

/// Transposes a matrix of 64 by 64 bits in place.
pub fn transpose(rows: &mut [u64; 64]) {
    let (mut width, mut mask) = (32, u64::MAX >> 32);
    while width > 0 {
        for pair in rows.chunks_exact_mut(2 * width) {
            let (upper, lower) = pair.split_at_mut(width);
            for (upper, lower) in upper.iter_mut().zip(lower) {
                let swap = (*upper >> width ^ *lower) & mask;
                *upper ^= swap << width;
                *lower ^= swap;
            }
        }
        width /= 2;
        mask ^= mask << width;
    }
}

/// Packs one bit for each item into 64-bit words.
pub fn pack<T>(items: &[T], bit: impl Fn(&T) -> bool) -> Vec<u64> {
    let word = |items: &[T]| items.iter().rfold(0, |word, item| word << 1 | u64::from(bit(item)));
    items.chunks(64).map(word).collect()
}

pub fn symbol(bit: Option<bool>) -> char {
    match bit {
        Some(false) => '0',
        Some(true) => '1',
        None => 'X',
    }
}

impl FromIterator<Option<bool>> for Cube {
    fn from_iter<I: IntoIterator<Item = Option<bool>>>(bits: I) -> Self {
        let (mut care, mut value, mut width) = (Vec::new(), Vec::new(), 0);
        for bit in bits {
            if width % 64 == 0 {
                care.push(0);
                value.push(0);
            }
            care[width / 64] |= u64::from(bit.is_some()) << (width % 64);
            value[width / 64] |= u64::from(bit == Some(true)) << (width % 64);
            width += 1;
        }
        Self::from_words(width, care, value)
    }
}

impl Display for Cube {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.iter().map(symbol).collect::<String>())
    }
}

/// Parses a cube such as `01X`, ignoring spaces.
#[cfg(test)]
pub fn cube(text: &str) -> Cube {
    text.chars().filter(|c| *c != ' ').map(|c| (c != 'X').then_some(c == '1')).collect()
}
