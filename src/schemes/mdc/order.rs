//! Orders cubes so that a load can start by copying the end of the load before.

use std::cmp::Reverse;

use super::parse::squeeze;
use super::stream::{BitGroup, SliceLayout};
use crate::cube::Cube;

/// The successors that each cube keeps in mind.
const CHOICES: usize = 24;

/// A permutation of `cubes`. The work grows with the square of their number.
pub fn order(layout: &SliceLayout, cubes: &[&Cube]) -> Vec<usize> {
    let ends = |&cube: &&Cube| {
        let runs = squeeze(&layout.stream(&[cube]), layout.chains);
        [0, runs.len() - layout.chains].map(|at| runs.stretch(at, layout.chains).collect())
    };
    let ends: Vec<[Vec<BitGroup>; 2]> = cubes.iter().map(ends).collect();
    let mut links = Vec::new();
    for (from, [_, last]) in ends.iter().enumerate() {
        // Starting after `from` spreads equally good choices over all cubes.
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

/// A measure of the bits saved if two runs become one, if they can.
fn gain(last: &[BitGroup], first: &[BitGroup]) -> Option<u32> {
    let shared =
        |(a, b): (&BitGroup, &BitGroup)| (!a.clashes(*b)).then(|| (a.care & b.care).count_ones());
    last.iter().zip(first).map(shared).sum()
}

/// Takes each link that leaves the cubes in open rows, and then puts the rows end to end.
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
