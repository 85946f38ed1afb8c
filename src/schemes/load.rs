//! Loads, which are the tester bits of one pattern, and the encoders' results.

use bitvec::field::BitField;
use serde::{Deserialize, Serialize};

use crate::cube::{Bits, Cube};

/// One word of `scan_in` for each tester period.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Load {
    channels: usize,
    bits: Bits,
    /// The scheme's mode pin is 1 for this many periods, then 0.
    pub mode_periods: usize,
}

impl Load {
    /// Bit `c` of a word goes to channel `c`.
    pub fn new(channels: usize, words: impl IntoIterator<Item = u64>) -> Self {
        Self::from_bits(channels, packed(channels, words))
    }

    /// Takes the bits of whole words in the order they are sent, each word with channel 0 first.
    pub fn from_bits(channels: usize, mut bits: Bits) -> Self {
        assert!(bits.len().is_multiple_of(channels));
        bits.shrink_to_fit();
        Self { channels, bits, mode_periods: 0 }
    }

    /// The number of stimulus bits.
    pub fn bits(&self) -> usize {
        self.bits.len()
    }

    pub fn words(&self) -> impl Iterator<Item = u64> {
        let (raw, mask) = (self.bits.as_raw_slice(), u64::MAX >> (64 - self.channels));
        (0..self.bits.len()).step_by(self.channels).map(move |at| {
            let next = raw.get(at / 64 + 1).copied().unwrap_or(0);
            ((u128::from(next) << 64 | u128::from(raw[at / 64])) >> (at % 64)) as u64 & mask
        })
    }
}

/// The result of encoding one cube.
#[derive(Clone, Debug)]
pub struct Encoded {
    /// The cube's index in the input.
    pub cube: usize,
    /// The load, or the reason that the cube needs bypass, such as `two chains conflict`.
    pub load: Result<Load, &'static str>,
}

/// A load after fill, as an incremental encoder returns it.
#[derive(Clone, Debug)]
pub struct Filled {
    pub load: Load,
    /// The value that the load puts in each cell.
    pub cells: Cube,
}

/// Words of `channels` bits, one after another.
pub fn packed(channels: usize, words: impl IntoIterator<Item = u64>) -> Bits {
    let mut bits = Bits::new();
    for word in words {
        let start = bits.len();
        bits.resize(start + channels, false);
        bits[start..].store_le(word);
    }
    bits
}
