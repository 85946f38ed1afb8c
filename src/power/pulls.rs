//! What it is worth to give each of some bits a certain value.

use crate::cube::pack;

/// A pull is the toggles that a 1 saves over a 0, and is negative where the 0 is better.
#[derive(Clone, Default)]
pub struct Pulls {
    wanted: Vec<u64>,
    /// The pulls' sizes, one binary digit a plane, so that a word of bits is weighed at once.
    planes: Vec<Vec<u64>>,
}

impl Pulls {
    pub fn new(pulls: &[i32]) -> Self {
        let largest = pulls.iter().map(|pull| pull.unsigned_abs()).max().unwrap_or(0);
        let plane = |digit| pack(pulls, |pull| pull.unsigned_abs() >> digit & 1 == 1);
        let planes = (0..u32::BITS - largest.leading_zeros()).map(plane).collect();
        Self { wanted: pack(pulls, |&pull| pull > 0), planes }
    }

    pub fn is_slack(&self) -> bool {
        self.planes.is_empty()
    }

    /// What is lost if word `at` of the bits is `values`.
    #[inline]
    pub fn loss(&self, at: usize, values: u64) -> usize {
        let lost = |plane: &Vec<u64>| ((values ^ self.wanted[at]) & plane[at]).count_ones();
        self.planes.iter().rfold(0, |sum, plane| 2 * sum + lost(plane) as usize)
    }
}
