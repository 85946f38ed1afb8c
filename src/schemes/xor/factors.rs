//! Chooses the expansion factors from the reaches: how many blocks one word can load in the cubes.

use itertools::Itertools;
use rayon::prelude::*;

use super::equations::{BlockCube, Equations};

/// Factors are rated by shortest paths up to this many blocks in the sample, and greedily above.
/// This only bounds the work, and did not bind in the sweep.
const EXACT_BLOCKS: usize = 45_000;

/// Ascending factors from 1 to `longest` that load the sample in few cycles. The first is 1, so
/// that any cube can be loaded, and the last is at least `top`.
pub fn choose(
    equations: &Equations,
    sample: &[BlockCube],
    count: usize,
    top: usize,
    longest: usize,
) -> Vec<usize> {
    let reaches: Vec<_> =
        sample.par_iter().map(|wanted| equations.reaches(wanted, longest)).collect();
    let exact = sample.iter().map(Vec::len).sum::<usize>() <= EXACT_BLOCKS;
    let mut factors = quantiles(&reaches, count);
    factors[count - 1] = factors[count - 1].max(top);
    let mut least = cycles(&reaches, &factors, exact);
    loop {
        let before = least;
        for slot in 1..count {
            let (now, jump) = (factors[slot], (factors[slot] / 4).max(2));
            let values = [now + 1, now - 1, now + jump, now.saturating_sub(jump), longest];
            let with = |value| {
                let mut other = factors.clone();
                other[slot] = value;
                other.sort_unstable();
                other
            };
            let is_new = |value: &usize| (1..=longest).contains(value) && !factors.contains(value);
            let others = values.into_iter().unique().filter(is_new).map(with);
            let others: Vec<_> = others.filter(|other| other[count - 1] >= top).collect();
            let best =
                others.into_par_iter().map(|other| (cycles(&reaches, &other, exact), other)).min();
            if let Some(better) = best.filter(|best| best.0 < least) {
                (least, factors) = better;
            }
        }
        if least == before {
            return factors;
        }
    }
}

/// Initial factors: 1, followed by evenly spaced quantiles of the reaches of a greedy encoder.
fn quantiles(reaches: &[Vec<usize>], count: usize) -> Vec<usize> {
    let taken =
        reaches.iter().flat_map(|reaches| greedy(reaches, |reach| reach)).sorted().collect_vec();
    let longest = taken[taken.len() - 1];
    let mut factors = vec![1];
    for slot in 1..count {
        factors.push(taken[taken.len() * slot / count].max(factors[slot - 1] + 1).min(longest));
    }
    factors
}

/// The reach at each word of a load in which every word advances by `factor(reach)` blocks.
fn greedy(reaches: &[usize], factor: impl Fn(usize) -> usize) -> impl Iterator<Item = usize> {
    let starts =
        std::iter::successors(Some(0), move |&start| Some(start + factor(*reaches.get(start)?)));
    starts.filter_map(|start| reaches.get(start).copied())
}

fn cycles(reaches: &[Vec<usize>], factors: &[usize], exact: bool) -> usize {
    let largest = |reach| factors[factors.partition_point(|&factor| factor <= reach) - 1];
    if !exact {
        return reaches.iter().map(|reaches| greedy(reaches, largest).count()).sum();
    }
    let mut to_end = Vec::new();
    let shortest = |reaches: &Vec<usize>| {
        to_end.clear();
        to_end.resize(reaches.len() + factors[factors.len() - 1], 0);
        for (start, &reach) in reaches.iter().enumerate().rev() {
            let after = |&factor: &usize| to_end[start + if factor <= reach { factor } else { 1 }];
            to_end[start] = 1 + factors.iter().map(after).fold(usize::MAX, usize::min);
        }
        to_end[0]
    };
    reaches.iter().map(shortest).sum()
}
