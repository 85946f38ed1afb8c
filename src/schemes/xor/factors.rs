//! Chooses the expansion factors from how far a word can reach in the cubes.

use itertools::Itertools;
use rayon::prelude::*;

use super::demand::{Demand, Equations};

/// Factors are rated by shortest paths up to this many blocks in the sample, and greedily past it.
const EXACT_BLOCKS: usize = 45_000;

/// Rising factors from 1 to `longest`, for which the sample takes few cycles. The first is 1, so
/// that any cube can be loaded, and the last is at least `top`.
pub fn choose(
    equations: &Equations,
    sample: &[Demand],
    count: usize,
    top: usize,
    longest: usize,
) -> Vec<usize> {
    let reaches: Vec<_> =
        sample.par_iter().map(|demand| equations.reaches(demand, longest)).collect();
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

/// 1, and then the reaches that split the words of a greedy encoder into equal shares.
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

/// The reach of each word, if every one takes the `factor` of its reach.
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
    let mut to_go = Vec::new();
    let shortest = |reaches: &Vec<usize>| {
        to_go.clear();
        to_go.resize(reaches.len() + factors[factors.len() - 1], 0);
        for (start, &reach) in reaches.iter().enumerate().rev() {
            let after = |&factor: &usize| to_go[start + if factor <= reach { factor } else { 1 }];
            to_go[start] = 1 + factors.iter().map(after).fold(usize::MAX, usize::min);
        }
        to_go[0]
    };
    reaches.iter().map(shortest).sum()
}
