//! Merges the cubes of several cores into as few vectors as possible.
//!
//! Pairwise compatible cubes can all be merged, so this is graph colouring. A cube that fits
//! nowhere takes the vector where it evicts the least weight, and its own weight grows each time.
//! The evictions act like the augmenting paths of a matching, across all cores at once.

use std::cmp::Reverse;

use itertools::Itertools;

use super::layout::TreeLayout;
use crate::base::{RngExt, seeded};
use crate::cube::{Cube, ones};
use crate::schemes::core::Core;

/// The cube of each core in one pattern.
pub type MergeRow = Vec<Option<usize>>;

/// Larger inputs are split into batches, because the work within a batch is quadratic.
const BATCH_CUBES: usize = 4096;
const BATCH_CUBES_PER_CORE: usize = 1200;

/// The evictions allowed per cube in the final merge, and in one that only rates a layout. They
/// only bound the work: halving or doubling either changed nothing in the sweep.
pub const THOROUGH: usize = 150;
pub const QUICK: usize = 8;

/// The indices of each core's cubes, the densest first.
pub fn by_density(cores: &[Core]) -> Vec<Vec<usize>> {
    let rank = |core: &Core| {
        (0..core.cubes.len())
            .sorted_by_cached_key(|&i| Reverse(core.cubes[i].care_count()))
            .collect()
    };
    cores.iter().map(rank).collect()
}

/// Splits the cubes into batches, each with a similar share of every core's cubes.
pub fn split_into_batches(ranked: &[Vec<usize>]) -> Vec<Vec<Vec<usize>>> {
    let most = ranked.iter().map(Vec::len).max().unwrap_or(0);
    let all: usize = ranked.iter().map(Vec::len).sum();
    let count = all.div_ceil(BATCH_CUBES).max(most.div_ceil(BATCH_CUBES_PER_CORE)).min(most);
    let share = |cubes: &[usize], batch| cubes.iter().copied().skip(batch).step_by(count).collect();
    (0..count).map(|batch| ranked.iter().map(|cubes| share(cubes, batch)).collect()).collect()
}

/// Cubes as vectors, numbered core by core, and the pairs of them that cannot be merged.
pub struct Batch {
    pub vectors: Vec<Cube>,
    /// For each vector, its core and the index of its cube in that core.
    pub owners: Vec<(usize, usize)>,
    clashes: Vec<Vec<u64>>,
}

pub struct Merged {
    pub rows: usize,
    pub row_of: Vec<usize>,
    /// The fewest cubes that stayed unplaced while the search tried one row fewer.
    pub near_miss: usize,
}

impl Batch {
    pub fn new(layout: &TreeLayout, cores: &[Core], members: &[Vec<usize>]) -> Self {
        let owned =
            |(core, cubes): (usize, &Vec<usize>)| cubes.iter().map(|&i| (core, i)).collect_vec();
        let owners = members.iter().enumerate().flat_map(owned).collect_vec();
        let project = |&(core, cube): &(usize, usize)| {
            let vector = layout.project(&cores[core].cubes[cube], cores[core].cells.start);
            vector.expect("bypass has taken the cubes at odds with themselves")
        };
        let vectors = owners.iter().map(project).collect_vec();
        let mut clashes = conflicts(&vectors, layout.width());
        let mut start = 0;
        for cubes in members {
            let mut own = vec![0; owners.len().div_ceil(64)];
            (start..start + cubes.len()).for_each(|cube| own[cube / 64] |= 1 << (cube % 64));
            clashes[start..start + cubes.len()].iter_mut().for_each(|clash| unite(clash, &own));
            start += cubes.len();
        }
        Self { vectors, owners, clashes }
    }

    pub fn clash(&self, a: usize, b: usize) -> bool {
        self.clashes[a][b / 64] >> (b % 64) & 1 == 1
    }

    /// A lower bound on the rows: the largest number of cubes in one core.
    pub fn bound(&self) -> usize {
        self.owners.chunk_by(|a, b| a.0 == b.0).map(<[_]>::len).max().unwrap_or(0)
    }

    pub fn colour(&self, effort: usize) -> Merged {
        let count = self.owners.len();
        let mut search = MergeSearch::first_fit(self);
        let mut best = search.merged();
        let (random, bound) = (&mut seeded(0, 0), self.bound());
        for _ in 0..effort * count {
            while search.unplaced.is_empty() {
                best = search.merged();
                if best.rows <= bound {
                    return best;
                }
                search.drop_row();
            }
            best.near_miss = best.near_miss.min(search.unplaced.len());
            let cube = search.unplaced.swap_remove(random.random_range(0..search.unplaced.len()));
            search.insert_evicting(cube, random.random_range(0..search.members.len()));
        }
        best
    }

    pub fn rows(&self, merged: &Merged, cores: usize) -> Vec<MergeRow> {
        let mut rows = vec![vec![None; cores]; merged.rows];
        for (&(core, cube), &row) in self.owners.iter().zip(&merged.row_of) {
            rows[row][core] = Some(cube);
        }
        rows.retain(|row| row.iter().any(Option::is_some));
        rows
    }
}

/// For each vector, the set of vectors that conflict with it.
fn conflicts(vectors: &[Cube], width: usize) -> Vec<Vec<u64>> {
    let words = vectors.len().div_ceil(64);
    let mut sets = vec![vec![0; words]; vectors.len()];
    for word in 0..width.div_ceil(64) {
        // Column `2 * bit + value` holds the vectors with that value at that bit of the word.
        let mut columns = vec![vec![0; words]; 128];
        let columns_of = |vector: &Cube| {
            let value = vector.value_words()[word];
            ones(vector.care_words()[word]).map(move |bit| 2 * bit + (value >> bit & 1) as usize)
        };
        for (index, vector) in vectors.iter().enumerate() {
            columns_of(vector).for_each(|column| columns[column][index / 64] |= 1 << (index % 64));
        }
        for (set, vector) in sets.iter_mut().zip(vectors) {
            columns_of(vector).for_each(|column| unite(set, &columns[column ^ 1]));
        }
    }
    sets
}

fn unite(set: &mut [u64], other: &[u64]) {
    set.iter_mut().zip(other).for_each(|(word, other)| *word |= other);
}

struct MergeSearch<'a> {
    batch: &'a Batch,
    /// The cubes of each row.
    members: Vec<Vec<usize>>,
    unplaced: Vec<usize>,
    weights: Vec<u32>,
}

impl<'a> MergeSearch<'a> {
    fn first_fit(batch: &'a Batch) -> Self {
        let count = batch.owners.len();
        let degree =
            |&cube: &usize| batch.clashes[cube].iter().map(|w| w.count_ones()).sum::<u32>();
        let mut members: Vec<Vec<usize>> = Vec::new();
        for cube in (0..count).sorted_by_cached_key(|cube| Reverse(degree(cube))) {
            match members.iter_mut().find(|row| !row.iter().any(|&other| batch.clash(cube, other)))
            {
                Some(row) => row.push(cube),
                None => members.push(vec![cube]),
            }
        }
        Self { batch, members, unplaced: Vec::new(), weights: vec![1; count] }
    }

    fn merged(&self) -> Merged {
        let mut row_of = vec![0; self.weights.len()];
        for (row, members) in self.members.iter().enumerate() {
            members.iter().for_each(|&cube| row_of[cube] = row);
        }
        Merged { rows: self.members.len(), near_miss: row_of.len(), row_of }
    }

    fn drop_row(&mut self) {
        let weight = |row: &Vec<usize>| row.iter().map(|&cube| self.weights[cube]).sum::<u32>();
        let lightest = self.members.iter().position_min_by_key(weight).unwrap_or(0);
        self.unplaced = self.members.swap_remove(lightest);
    }

    /// Puts `cube` in the row where it evicts the least weight. Ties go to the first from `start`.
    fn insert_evicting(&mut self, cube: usize, start: usize) {
        let (batch, mut best) = (self.batch, (u32::MAX, start));
        for row in (start..self.members.len()).chain(0..start) {
            let evicted =
                |&other: &usize| u32::from(batch.clash(cube, other)) * self.weights[other];
            let weight = self.members[row].iter().map(evicted).sum();
            if weight < best.0 {
                best = (weight, row);
                if weight == 0 {
                    break;
                }
            }
        }
        let members = &mut self.members[best.1];
        self.unplaced.extend(members.extract_if(.., |other| batch.clash(cube, *other)));
        members.push(cube);
        self.weights[cube] += u32::from(best.0 > 0);
    }
}
