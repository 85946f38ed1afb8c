//! Columns of a space compactor.
//!
//! If they are distinct and of one odd weight, none covers another, so an unknown segment hides
//! no other segment's error; and neither two errors nor an odd number of them cancel.

use itertools::Itertools;

/// The lightest such columns, or with too few outputs for any, one output a leaf.
pub fn columns(leaves: usize, outputs: usize) -> Vec<u64> {
    let Some(weight) = weight(leaves, outputs) else { return in_turn(leaves, outputs) };
    // Each choice comes with all its rotations, which keeps the outputs' trees equally deep.
    let rotations = |lanes: Vec<usize>| {
        (0..outputs).map(move |turn| lanes.iter().map(|lane| 1 << ((lane + turn) % outputs)).sum())
    };
    (0..outputs).combinations(weight).flat_map(rotations).unique().take(leaves).collect()
}

pub fn in_turn(leaves: usize, lanes: usize) -> Vec<u64> {
    (0..leaves).map(|leaf| 1 << (leaf % lanes)).collect()
}

pub fn outputs_for_distinct_columns(leaves: usize) -> usize {
    (1..).find(|&outputs| weight(leaves, outputs).is_some()).expect("choices grow without end")
}

fn weight(leaves: usize, outputs: usize) -> Option<usize> {
    let choices = |weight| (0..weight).fold(1, |n, i| n * (outputs - i) as u128 / (i + 1) as u128);
    (1..=outputs).step_by(2).find(|&weight| choices(weight) >= leaves as u128)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thirty_two_segments_need_seven_outputs() {
        assert_eq!([1, 2, 10, 32, 35, 36].map(outputs_for_distinct_columns), [1, 2, 5, 7, 7, 8]);
    }

    #[test]
    fn columns_are_distinct_and_of_one_odd_weight() {
        for (leaves, outputs, weight) in [(4, 4, 1), (35, 7, 3), (256, 19, 3), (126, 9, 5)] {
            let columns = columns(leaves, outputs);
            assert_eq!(columns.iter().unique().count(), leaves);
            assert!(columns.iter().all(|c| c.count_ones() == weight && c >> outputs == 0));
        }
    }
}
