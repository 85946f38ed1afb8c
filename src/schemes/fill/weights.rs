//! What it is worth to give each of some bits a certain value.

use crate::cube::pack;

/// A pull is the toggles that a 1 saves over a 0, and is negative where the 0 is better.
#[derive(Clone, Default)]
pub struct ToggleWeights {
    wanted: Vec<u64>,
    /// The pulls' sizes, one binary digit a plane, so that a word of bits is weighed at once.
    planes: Vec<Vec<u64>>,
}

impl ToggleWeights {
    pub fn new(weights: &[i32]) -> Self {
        let largest =
            weights.iter().map(|toggle_weight| toggle_weight.unsigned_abs()).max().unwrap_or(0);
        let plane =
            |digit| pack(weights, |toggle_weight| toggle_weight.unsigned_abs() >> digit & 1 == 1);
        let planes = (0..u32::BITS - largest.leading_zeros()).map(plane).collect();
        Self { wanted: pack(weights, |&toggle_weight| toggle_weight > 0), planes }
    }

    /// The weights of `rows` rows of `width` bits, given each cell's row and bit. Without any
    /// weights there are no rows.
    pub fn by_row(
        rows: usize,
        width: usize,
        places: impl Iterator<Item = (usize, usize)>,
        weights: &[i32],
    ) -> Vec<Self> {
        let mut table = vec![vec![0; width]; if weights.is_empty() { 0 } else { rows }];
        weights.iter().zip(places).for_each(|(&weight, (row, bit))| table[row][bit] = weight);
        table.iter().map(|row| Self::new(row)).collect()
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
