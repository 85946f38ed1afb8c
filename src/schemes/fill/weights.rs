//! Toggle weights, packed so that a fill can evaluate 64 bits at once.

use crate::cube::pack;

/// For each bit, the toggles that a 1 saves compared with a 0. It is negative where 0 is better.
#[derive(Clone, Default)]
pub struct ToggleWeights {
    wanted: Vec<u64>,
    /// The magnitudes of the weights, as one bit plane for each binary digit.
    planes: Vec<Vec<u64>>,
}

impl ToggleWeights {
    pub fn new(weights: &[i32]) -> Self {
        let largest = weights.iter().map(|weight| weight.unsigned_abs()).max().unwrap_or(0);
        let plane = |digit| pack(weights, |weight| weight.unsigned_abs() >> digit & 1 == 1);
        let planes = (0..u32::BITS - largest.leading_zeros()).map(plane).collect();
        Self { wanted: pack(weights, |&weight| weight > 0), planes }
    }

    /// Sorts the cells' weights into `rows` rows of `width` bits. `places` gives each cell's row
    /// and bit. If `weights` is empty, so is the result.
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

    pub fn is_empty(&self) -> bool {
        self.planes.is_empty()
    }

    /// The total weight of the bits that have their worse value, if word `at` is `values`.
    #[inline]
    pub fn loss(&self, at: usize, values: u64) -> usize {
        let lost = |plane: &Vec<u64>| ((values ^ self.wanted[at]) & plane[at]).count_ones();
        self.planes.iter().rfold(0, |sum, plane| 2 * sum + lost(plane) as usize)
    }
}
