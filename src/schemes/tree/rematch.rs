//! Under a Huffman code, not every merge costs the same: moves cubes to the vectors where they add
//! the fewest code bits.

use itertools::Itertools;

use super::code::Code;
use super::merge::{Batch, Merged};

/// Later rounds gain nothing: half and twice as many gave the same stimulus in the sweep.
const MAX_ROUNDS: usize = 8;
/// The cost of a row that a cube conflicts with.
const BARRED: i64 = 1 << 40;

/// Gives each core in turn its cheapest matching to what the others have made of the rows.
/// Returns the code bits of the result.
pub fn rematch(batch: &Batch, code: &Code, merged: &mut Merged, effort: usize) -> usize {
    let narrowing = |vector| {
        let allowed = code.blocks(vector).map(|block| code.allowed(block));
        allowed.enumerate().filter(|&(_, words)| words != u64::MAX).collect_vec()
    };
    let needs = batch.vectors.iter().map(narrowing).collect_vec();
    let blocks = batch.vectors[0].width().div_ceil(code.block);
    let cubes = (0..needs.len()).collect_vec();
    let core_of = |cube: usize| batch.owners[cube].0;
    let (rounds, mut bits) = ((effort / 4).clamp(1, MAX_ROUNDS), 0);
    for own in (0..rounds).flat_map(|_| cubes.chunk_by(|&a, &b| core_of(a) == core_of(b))) {
        let mut others = vec![Vec::new(); merged.rows];
        for &cube in cubes.iter().filter(|&&cube| core_of(cube) != core_of(own[0])) {
            others[merged.row_of[cube]].push(cube);
        }
        let mut costs = vec![vec![BARRED; merged.rows]; own.len()];
        bits = 0;
        for (row, others) in others.iter().enumerate() {
            let mut allowed = vec![u64::MAX; blocks];
            for &(block, words) in others.iter().flat_map(|&other| &needs[other]) {
                allowed[block] &= words;
            }
            bits += allowed.iter().map(|&words| code.cost(words)).sum::<usize>();
            let extra = |&(block, words): &(usize, u64)| {
                (code.cost(allowed[block] & words) - code.cost(allowed[block])) as i64
            };
            for (costs, &cube) in costs.iter_mut().zip(own) {
                if !others.iter().any(|&other| batch.clash(cube, other)) {
                    costs[row] = needs[cube].iter().map(extra).sum();
                }
            }
        }
        for (row, taker) in assign(&costs, merged.rows).into_iter().enumerate() {
            if let Some(taker) = taker {
                merged.row_of[own[taker]] = row;
                bits += costs[taker][row] as usize;
            }
        }
    }
    bits
}

/// The taker of each place, at the least sum of `costs[taker][place]`: the Hungarian method, by
/// shortest augmenting paths.
fn assign(costs: &[Vec<i64>], places: usize) -> Vec<Option<usize>> {
    let mut takers: Vec<Option<usize>> = vec![None; places];
    let mut prices = vec![0; places];
    for (newcomer, own) in costs.iter().enumerate() {
        let mut distance = (0..places).map(|place| own[place] + prices[place]).collect_vec();
        let mut before = vec![None; places];
        let (mut open, mut closed) = ((0..places).collect_vec(), Vec::new());
        let mut end = loop {
            let nearest = open.iter().position_min_by_key(|&p| (distance[p], takers[p].is_some()));
            let place = open.swap_remove(nearest.expect("there are no more takers than places"));
            let Some(taker) = takers[place] else { break place };
            closed.push(place);
            let base = distance[place] - costs[taker][place] - prices[place];
            for &next in &open {
                let through = base + costs[taker][next] + prices[next];
                if through < distance[next] {
                    (distance[next], before[next]) = (through, Some(place));
                }
            }
        };
        closed.iter().for_each(|&place| prices[place] += distance[end] - distance[place]);
        while let Some(place) = before[end] {
            takers[end] = takers[place];
            end = place;
        }
        takers[end] = Some(newcomer);
    }
    takers
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::{RngExt, seeded};

    #[test]
    fn assignment_equals_exhaustive_search() {
        for seed in 0..200 {
            let random = &mut seeded(seed, 0);
            let (takers, places) = (random.random_range(1..=5), random.random_range(5..=6));
            let row = |_| (0..places).map(|_| random.random_range(0..20)).collect_vec();
            let costs = (0..takers).map(row).collect_vec();
            let sum = |places: Vec<usize>| costs.iter().zip(places).map(|(c, p)| c[p]).sum::<i64>();
            let found = assign(&costs, places);
            let place_of = |taker| found.iter().position(|&t| t == Some(taker)).unwrap();
            let least = (0..places).permutations(takers).map(sum).min().unwrap();
            assert_eq!(sum((0..takers).map(place_of).collect()), least);
        }
    }
}
