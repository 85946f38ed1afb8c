//! The equation that gives each cell's value from the tester bits.

use super::pace::Schedule;
use super::ring::Ring;
use super::slices::ShifterTable;
use crate::cube::ones;
use crate::gf2::Echelon;

/// Where in a load a cell's value is produced.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct SlicePlace {
    /// The number of shifts that follow the one that loads the cell.
    pub slice: u32,
    /// The phase shifter output that feeds the cell.
    pub output: u32,
}

/// The place and the value of a care bit.
pub type CareBit = (SlicePlace, bool);

/// The equation of every cell at one pace.
pub struct Rows {
    pub schedule: Schedule,
    /// The number of words in a row.
    pub words: usize,
    /// For each output, a row of zeros followed by its impulse response to ever earlier tester
    /// bits. A cell's equation is a window on these two rows.
    pub responses: Vec<u64>,
    /// For each cell, the bit at which its window starts.
    pub windows: Vec<usize>,
}

impl Rows {
    /// `rounds` is the warm-up that every load takes.
    pub fn new(
        (ring, shifter): (&Ring, &ShifterTable),
        places: &[SlicePlace],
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
            shifter.add(*state, &mut slice);
            for (at, word) in slice.iter_mut().enumerate() {
                for output in ones(std::mem::take(word)).map(|output| 64 * at + output) {
                    responses[(2 * output + 1) * words + bit / 64] |= 1 << (bit % 64);
                }
            }
            *state = ring.step(*state);
        }
        let windows = places.iter().map(|place| {
            let later_bits = channels * schedule.after(place.slice as usize);
            64 * words * (2 * place.output as usize + 1) - later_bits - 1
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
