//! The equation that gives each cell's value from the tester bits.

use super::pace::Schedule;
use super::ring::Ring;
use super::slices::Slices;
use crate::cube::ones;
use crate::gf2::Echelon;
/// Where a cell's value is made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct SlicePlace {
    /// The shifts of a load that follow the cell's.
    pub slice: u32,
    /// Of the phase shifter.
    pub output: u32,
}

/// A care bit, where the decompressor makes it.
pub type CareBit = (SlicePlace, bool);

/// The equation of every cell at one pace.
pub struct Rows {
    pub schedule: Schedule,
    /// In a row.
    pub words: usize,
    /// For each output, a row of zeros and then a row of its response to earlier and earlier
    /// tester bits. A cell's equation is a window on the two.
    pub responses: Vec<u64>,
    /// For each cell, the bit at which its window starts.
    pub windows: Vec<usize>,
}

impl Rows {
    /// `rounds` is the warm-up that every load takes.
    pub fn new(
        (ring, slices): (&Ring, &Slices),
        spots: &[SlicePlace],
        schedule: Schedule,
        rounds: usize,
    ) -> Self {
        let channels = ring.injectors.len();
        let words = Echelon::words_for((schedule.cycles(rounds) + 4) * channels + ring.length());
        let mut responses = vec![0; 2 * words * ring.taps.len()];
        let (mut states, mut slice) =
            (ring.injectors.clone(), vec![0; ring.taps.len().div_ceil(64)]);
        for bit in 0..64 * words {
            let state = &mut states[bit % channels];
            slices.add(*state, &mut slice);
            for (at, word) in slice.iter_mut().enumerate() {
                for output in ones(std::mem::take(word)).map(|output| 64 * at + output) {
                    responses[(2 * output + 1) * words + bit / 64] |= 1 << (bit % 64);
                }
            }
            *state = ring.step(*state);
        }
        let windows = spots.iter().map(|spot| {
            let later_bits = channels * schedule.after(spot.slice as usize);
            64 * words * (2 * spot.output as usize + 1) - later_bits - 1
        });
        Self { schedule, words, responses, windows: windows.collect() }
    }

    #[inline]
    pub fn row(&self, (cell, value): (usize, bool)) -> impl Fn(usize) -> u64 {
        let (start, shift) = (self.windows[cell] / 64, self.windows[cell] % 64);
        let window = &self.responses[start..=start + self.words];
        move |word| {
            let pair = u128::from(window[word + 1]) << 64 | u128::from(window[word]);
            (pair >> shift) as u64 | u64::from(value && word == 0)
        }
    }

    pub fn variables(&self) -> usize {
        64 * self.words - 1
    }
}
