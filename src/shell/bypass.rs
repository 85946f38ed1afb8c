//! Joins the segments into balanced, uncompressed chains for bypass mode.

use std::cmp::Reverse;

use itertools::Itertools;

use crate::dft::{Segment, SegmentInput};

/// Returns up to `count` chains, none of them empty. Each is a list of segments.
pub fn chains(segments: &[Segment], count: usize) -> Vec<Vec<usize>> {
    let count = count.min(segments.len());
    let length = |chain: &Vec<usize>| chain.iter().map(|&s| segments[s].cells.len()).sum::<usize>();
    let imbalance = |chains: &Vec<Vec<usize>>| {
        (chains.iter().map(length).max(), Reverse(chains.iter().map(length).min()))
    };
    let (by_position, by_length) = (neighbours(segments, count), longest_first(segments, count));
    // Separating a chain's blocks would double their muxes, so allow an eighth more shifts instead.
    let has_blocks = segments.iter().any(|segment| matches!(segment.origin, SegmentInput::Mux(_)));
    let allowed_length = imbalance(&by_length).0.map(|longest| longest + longest / 8);
    if has_blocks
        && imbalance(&by_position).0 <= allowed_length
        && !by_position.contains(&Vec::new())
    {
        return by_position;
    }
    // On a tie, prefer neighbours: their wires are shorter, and they are often joined already.
    std::cmp::min_by_key(by_position, by_length, imbalance)
}

fn neighbours(segments: &[Segment], count: usize) -> Vec<Vec<usize>> {
    let cells: usize = segments.iter().map(|segment| segment.cells.len()).sum();
    let (mut chains, mut start) = (vec![Vec::new(); count], 0);
    for (index, segment) in segments.iter().enumerate() {
        chains[(start + segment.cells.len() / 2) * count / cells].push(index);
        start += segment.cells.len();
    }
    chains
}

fn longest_first(segments: &[Segment], count: usize) -> Vec<Vec<usize>> {
    let (mut chains, mut lengths) = (vec![Vec::new(); count], vec![0; count]);
    for index in (0..segments.len()).sorted_by_key(|&s| Reverse(segments[s].cells.len())) {
        let shortest = lengths.iter().position_min().expect("there is a chain");
        chains[shortest].push(index);
        lengths[shortest] += segments[index].cells.len();
    }
    chains.iter_mut().for_each(|chain| chain.sort_unstable());
    chains
}
