//! A look-up table of the phase shifter.

use super::ring::{Ring, RingState};
use crate::cube::pack;
use crate::gf2::Word;

/// The phase shifter's outputs for each value of each byte of the state.
pub struct ShifterTable {
    pub words: usize,
    pub table: Vec<u64>,
}

impl ShifterTable {
    pub fn new(ring: &Ring) -> Self {
        let words = ring.taps.len().div_ceil(64);
        let slice = |entry: usize| {
            let state = (entry as RingState % 256) << (entry / 256 * 8);
            pack(&ring.taps, |taps| taps.dot(state))
        };
        Self { words, table: (0..256 * ring.length().div_ceil(8)).flat_map(slice).collect() }
    }

    /// XORs the phase shifter's outputs for `state` into `slice`.
    pub fn add(&self, state: RingState, slice: &mut [u64]) {
        for (table, byte) in self.table.chunks_exact(256 * self.words).zip(state.to_le_bytes()) {
            let outputs = &table[usize::from(byte) * self.words..];
            slice.iter_mut().zip(outputs).for_each(|(word, outputs)| *word ^= outputs);
        }
    }
}
