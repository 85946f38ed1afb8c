//! Assigns chains to channels so that few cubes have a conflict. This colours the chains' conflict
//! graph, but a cube counts only once however many conflicts it has.

use std::ops::BitOr;

use crate::cube::Cube;

/// The most passes over all chains after the first. In the sweep, one pass cost 1.1% more stimulus
/// and 10% more area, and six gained nothing.
const SWEEPS: usize = 3;

/// Which of 64 cubes need a 0 and which need a 1, in one cell or in any of several.
#[derive(Clone, Copy, Default)]
struct CareSets([u64; 2]);

impl BitOr for CareSets {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self([self.0[0] | other.0[0], self.0[1] | other.0[1]])
    }
}

/// Sample cubes, transposed so that each cell has one bit for each cube.
pub struct Sample {
    pub cubes: usize,
    words: usize,
    cares: Vec<CareSets>,
}

impl Sample {
    pub fn new(cells: usize, cubes: &[&Cube]) -> Self {
        let words = cubes.len().div_ceil(64);
        let mut cares = vec![CareSets::default(); cells * words];
        for (index, cube) in cubes.iter().enumerate() {
            for (cell, value) in cube.care_bits() {
                cares[cell * words + index / 64].0[usize::from(value)] |= 1 << (index % 64);
            }
        }
        Self { cubes: cubes.len(), words, cares }
    }
}

/// A sample arranged in chains. A chain's row has, for every 64 cubes, the care sets at each depth.
pub struct Conflicts {
    rows: Vec<Vec<CareSets>>,
    depth: usize,
}

impl Conflicts {
    pub fn new(sample: &Sample, chains: &[Vec<usize>]) -> Self {
        let depth = chains[0].len();
        let row = |chain: &Vec<usize>| {
            let at = |word: usize, depth: usize| {
                Some(sample.cares[chain.get(depth)? * sample.words + word])
            };
            let places = itertools::iproduct!(0..sample.words, 0..depth);
            places.map(|(word, depth)| at(word, depth).unwrap_or_default()).collect()
        };
        Self { rows: chains.iter().map(row).collect(), depth }
    }

    /// The number of cubes that have a conflict if chain `c` is fed by channel `groups[c]`.
    pub fn count(&self, groups: &[usize], channels: usize) -> usize {
        let mut all = vec![self.blank(); channels];
        self.rows.iter().zip(groups).for_each(|(row, &group)| merge(&mut all[group], row));
        let blank = self.blank();
        let each = all.iter().map(|row| self.conflicts([row, &blank, &blank]));
        ones(&each.reduce(|a, b| either(&a, &b)).unwrap_or_default())
    }

    /// A channel for each chain. No channel stays unused while another has two chains.
    pub fn colour(&self, channels: usize) -> Vec<usize> {
        let mut groups = self.sweep(&[], channels);
        for _ in 0..SWEEPS {
            let next = self.sweep(&groups, channels);
            if next == groups {
                break;
            }
            groups = next;
        }
        groups
    }

    /// Moves each chain in turn to where it adds the fewest conflicts. Later ones stay as in `old`.
    fn sweep(&self, old: &[usize], channels: usize) -> Vec<usize> {
        let blank = self.blank();
        // One stack for each channel. Its top is the union of the chains that are not yet moved.
        let mut later = vec![vec![blank.clone()]; channels];
        for (row, &group) in self.rows.iter().zip(old).rev() {
            let mut both = row.clone();
            merge(&mut both, &later[group][later[group].len() - 1]);
            later[group].push(both);
        }
        let (mut earlier, mut sizes) = (vec![blank.clone(); channels], vec![0; channels]);
        let top = |stack: &[Vec<CareSets>]| stack.len() - 1;
        let mut failed: Vec<_> =
            later.iter().map(|s| self.conflicts([&s[top(s)], &blank, &blank])).collect();
        let place = |(chain, row): (usize, &Vec<CareSets>)| {
            if let Some(&group) = old.get(chain) {
                later[group].pop();
                failed[group] =
                    self.conflicts([&earlier[group], &later[group][top(&later[group])], &blank]);
            }
            let others = failed.iter().fold(vec![0; failed[0].len()], |a, b| either(&a, b));
            let cost = |group: usize| {
                let with =
                    self.conflicts([&earlier[group], &later[group][top(&later[group])], row]);
                let size = sizes[group] + later[group].len();
                (
                    ones(&either(&others, &with)),
                    ones(&with) - ones(&failed[group]),
                    size,
                    group,
                    with,
                )
            };
            let (.., group, with) = (0..channels).map(cost).min().expect("there is a channel");
            merge(&mut earlier[group], row);
            (failed[group], sizes[group]) = (with, sizes[group] + 1);
            group
        };
        self.rows.iter().enumerate().map(place).collect()
    }

    /// The cubes that need both a 0 and a 1 at some depth of the union of these rows.
    fn conflicts(&self, rows: [&[CareSets]; 3]) -> Vec<u64> {
        let [a, b, c] = rows.map(|row| row.chunks(self.depth));
        let word = |(a, b, c): (&[CareSets], &[CareSets], &[CareSets])| {
            let all = itertools::izip!(a, b, c).map(|(&a, &b, &c)| (a | b | c).0);
            all.fold(0, |found, [zero, one]| found | zero & one)
        };
        itertools::izip!(a, b, c).map(word).collect()
    }

    fn blank(&self) -> Vec<CareSets> {
        vec![CareSets::default(); self.rows[0].len()]
    }
}

fn merge(into: &mut [CareSets], row: &[CareSets]) {
    into.iter_mut().zip(row).for_each(|(into, &cares)| *into = *into | cares);
}

fn either(a: &[u64], b: &[u64]) -> Vec<u64> {
    a.iter().zip(b).map(|(a, b)| a | b).collect()
}

fn ones(words: &[u64]) -> usize {
    words.iter().map(|word| word.count_ones() as usize).sum()
}
