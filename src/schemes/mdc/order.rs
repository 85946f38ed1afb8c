//! Orders cubes so that a load can start by copying the end of the load before.

use std::cmp::Reverse;

use super::parse::greedy_runs;
use super::stream::{BitGroup, SliceLayout};
use crate::cube::Cube;

/// The successors kept for each cube. In the sweep, half cost 0.2% stimulus; twice gained nothing.
const CHOICES: usize = 24;

/// Returns the cubes' indices in their new order. The work is quadratic in the number of cubes.
pub fn order(layout: &SliceLayout, cubes: &[&Cube]) -> Vec<usize> {
    let ends = |&cube: &&Cube| {
        let runs = greedy_runs(&layout.stream(&[cube]), layout.chains);
        [0, runs.len() - layout.chains].map(|at| runs.stretch(at, layout.chains).collect())
    };
    let ends: Vec<[Vec<BitGroup>; 2]> = cubes.iter().map(ends).collect();
    let mut links = Vec::new();
    for (from, [_, last]) in ends.iter().enumerate() {
        // Starting after `from` breaks ties differently for each cube.
        let others = (from + 1..ends.len()).chain(0..from).enumerate();
        let link =
            |(turn, to): (usize, usize)| Some((Reverse(gain(last, &ends[to][0])?), turn, from, to));
        let mut choices: Vec<_> = others.filter_map(link).collect();
        if choices.len() > CHOICES {
            choices.select_nth_unstable(CHOICES);
        }
        links.extend(choices.into_iter().take(CHOICES));
    }
    links.sort_unstable();
    join(cubes.len(), links.into_iter().map(|(_, _, from, to)| (from, to)))
}

/// Estimates the saving from merging two runs by their common care bits, unless they conflict.
fn gain(last: &[BitGroup], first: &[BitGroup]) -> Option<u32> {
    let shared =
        |(a, b): (&BitGroup, &BitGroup)| (!a.conflicts(*b)).then(|| (a.care & b.care).count_ones());
    last.iter().zip(first).map(shared).sum()
}

/// Greedily takes each link that makes no branch or cycle, and concatenates the resulting paths.
fn join(count: usize, links: impl Iterator<Item = (usize, usize)>) -> Vec<usize> {
    let (mut next, mut follows) = (vec![None; count], vec![false; count]);
    let mut other_end: Vec<_> = (0..count).collect();
    for (from, to) in links {
        if next[from].is_none() && !follows[to] && other_end[from] != to {
            (next[from], follows[to]) = (Some(to), true);
            let (head, tail) = (other_end[from], other_end[to]);
            (other_end[head], other_end[tail]) = (tail, head);
        }
    }
    let row = |head| std::iter::successors(Some(head), |&cube| next[cube]);
    (0..count).filter(|&cube| !follows[cube]).flat_map(row).collect()
}
