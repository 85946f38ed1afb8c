//! Chooses the columns of the XOR compactor. A column is the set of outputs that one input feeds.
//!
//! If the columns are distinct and have the same odd weight, none contains another. An X on one
//! input then masks no error on another, and neither two errors nor an odd number can cancel.

use itertools::Itertools;

/// Returns such columns of the lowest weight. With too few outputs, each input feeds one output.
pub fn columns(inputs: usize, outputs: usize) -> Vec<u64> {
    let Some(weight) = weight(inputs, outputs) else { return round_robin(inputs, outputs) };
    // Take each column with all its rotations, so that the outputs' XOR trees are equally deep.
    let rotations = |lanes: Vec<usize>| {
        (0..outputs).map(move |turn| lanes.iter().map(|lane| 1 << ((lane + turn) % outputs)).sum())
    };
    (0..outputs).combinations(weight).flat_map(rotations).unique().take(inputs).collect()
}

pub fn round_robin(inputs: usize, lanes: usize) -> Vec<u64> {
    (0..inputs).map(|input| 1 << (input % lanes)).collect()
}

pub fn outputs_for_distinct_columns(inputs: usize) -> usize {
    (1..).find(|&outputs| weight(inputs, outputs).is_some()).expect("choices grow without end")
}

fn weight(inputs: usize, outputs: usize) -> Option<usize> {
    let choices = |weight| (0..weight).fold(1, |n, i| n * (outputs - i) as u128 / (i + 1) as u128);
    (1..=outputs).step_by(2).find(|&weight| choices(weight) >= inputs as u128)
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
        for (inputs, outputs, weight) in [(4, 4, 1), (35, 7, 3), (256, 19, 3), (126, 9, 5)] {
            let columns = columns(inputs, outputs);
            assert_eq!(columns.iter().unique().count(), inputs);
            assert!(columns.iter().all(|c| c.count_ones() == weight && c >> outputs == 0));
        }
    }
}
