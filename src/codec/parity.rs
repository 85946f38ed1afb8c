//! The outputs of the compactor's XOR network, kept up to date as single segments shift.

use crate::cube::{Bits, ones};
use crate::dft::Wiring;
use crate::shell::Shell;

/// For each segment, the lanes that its last cell feeds. An empty `mask` blocks none.
pub fn columns(wiring: &Wiring, shell: &Shell, mask: &Bits) -> Vec<u64> {
    let mut columns = vec![0; wiring.segments.len()];
    let is_blocked = mask.iter().by_vals().chain(std::iter::repeat(false));
    for ((segment, column), is_blocked) in shell.compactor.taps().zip(is_blocked) {
        columns[segment] = if is_blocked { 0 } else { column };
    }
    columns
}

pub struct LaneSums {
    columns: Vec<u64>,
    /// The lanes' values, if every X is taken as 0.
    pub value: u64,
    /// The lanes that an X reaches.
    pub unknown: u64,
    /// For each lane, how many of its inputs are X.
    unknown_inputs: [u32; 64],
}

impl LaneSums {
    /// Every input starts at 0.
    pub fn new(columns: Vec<u64>) -> Self {
        Self { columns, value: 0, unknown: 0, unknown_inputs: [0; 64] }
    }

    /// Inverts the input from `segment` if `flips` is true.
    #[inline]
    pub fn flip(&mut self, segment: usize, flips: bool) {
        self.value ^= self.columns[segment] * u64::from(flips);
    }

    /// Notes that the input from `segment` has become X, or has ceased to be.
    pub fn set_unknown(&mut self, segment: usize, is_unknown: bool) {
        for lane in ones(self.columns[segment]) {
            let count = &mut self.unknown_inputs[lane];
            *count = if is_unknown { *count + 1 } else { *count - 1 };
            self.unknown = self.unknown & !(1 << lane) | u64::from(*count > 0) << lane;
        }
    }
}
