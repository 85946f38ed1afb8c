//! Groups the chains so that few cubes conflict: a colouring of their conflict graph, in which a
//! cube counts once, however many of its edges are broken.

use std::ops::BitOr;

use crate::cube::Cube;

/// The sweeps over all chains after the first; they end sooner if nothing moves.
const SWEEPS: usize = 3;

/// Which of 64 cubes want a 0 and which a 1, in one cell or in any of several.
#[derive(Clone, Copy, Default)]
struct Wants([u64; 2]);

impl BitOr for Wants {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self([self.0[0] | other.0[0], self.0[1] | other.0[1]])
    }
}

/// Sample cubes, cell by cell.
pub struct Sample {
    pub cubes: usize,
    words: usize,
    wants: Vec<Wants>,
}

impl Sample {
    pub fn new(cells: usize, cubes: &[&Cube]) -> Self {
        let words = cubes.len().div_ceil(64);
        let mut wants = vec![Wants::default(); cells * words];
        for (index, cube) in cubes.iter().enumerate() {
            for (cell, value) in cube.care_bits() {
                wants[cell * words + index / 64].0[usize::from(value)] |= 1 << (index % 64);
            }
        }
        Self { cubes: cubes.len(), words, wants }
    }
}

/// A sample laid out on chains. A row has, for each word of cubes, the wants at each depth.
pub struct Conflicts {
    rows: Vec<Vec<Wants>>,
    depth: usize,
}

impl Conflicts {
    pub fn new(sample: &Sample, chains: &[Vec<usize>]) -> Self {
        let depth = chains[0].len();
        let row = |chain: &Vec<usize>| {
            let at = |word: usize, depth: usize| {
                Some(sample.wants[chain.get(depth)? * sample.words + word])
            };
            let places = itertools::iproduct!(0..sample.words, 0..depth);
            places.map(|(word, depth)| at(word, depth).unwrap_or_default()).collect()
        };
        Self { rows: chains.iter().map(row).collect(), depth }
    }

    /// The cubes that conflict if chain `c` hangs on channel `groups[c]`.
    pub fn count(&self, groups: &[usize], channels: usize) -> usize {
        let mut all = vec![self.blank(); channels];
        self.rows.iter().zip(groups).for_each(|(row, &group)| merge(&mut all[group], row));
        let blank = self.blank();
        let each = all.iter().map(|row| self.conflicts([row, &blank, &blank]));
        ones(&each.reduce(|a, b| either(&a, &b)).unwrap_or_default())
    }

    /// A channel for each chain. No channel goes without while another has two.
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

    /// Puts each chain in turn where it does least harm, with the later ones still as in `old`.
    fn sweep(&self, old: &[usize], channels: usize) -> Vec<usize> {
        let blank = self.blank();
        // For each channel a stack, whose top holds all of its chains that have not had their turn.
        let mut later = vec![vec![blank.clone()]; channels];
        for (row, &group) in self.rows.iter().zip(old).rev() {
            let mut both = row.clone();
            merge(&mut both, &later[group][later[group].len() - 1]);
            later[group].push(both);
        }
        let (mut earlier, mut sizes) = (vec![blank.clone(); channels], vec![0; channels]);
        let top = |stack: &[Vec<Wants>]| stack.len() - 1;
        let mut lost: Vec<_> =
            later.iter().map(|s| self.conflicts([&s[top(s)], &blank, &blank])).collect();
        let place = |(chain, row): (usize, &Vec<Wants>)| {
            if let Some(&group) = old.get(chain) {
                later[group].pop();
                lost[group] =
                    self.conflicts([&earlier[group], &later[group][top(&later[group])], &blank]);
            }
            let anyway = lost.iter().fold(vec![0; lost[0].len()], |a, b| either(&a, b));
            let harm = |group: usize| {
                let with =
                    self.conflicts([&earlier[group], &later[group][top(&later[group])], row]);
                let size = sizes[group] + later[group].len();
                (ones(&either(&anyway, &with)), ones(&with) - ones(&lost[group]), size, group, with)
            };
            let (.., group, with) = (0..channels).map(harm).min().expect("there is a channel");
            merge(&mut earlier[group], row);
            (lost[group], sizes[group]) = (with, sizes[group] + 1);
            group
        };
        self.rows.iter().enumerate().map(place).collect()
    }

    /// The cubes that want both values at some depth of these rows together.
    fn conflicts(&self, rows: [&[Wants]; 3]) -> Vec<u64> {
        let [a, b, c] = rows.map(|row| row.chunks(self.depth));
        let word = |(a, b, c): (&[Wants], &[Wants], &[Wants])| {
            let all = itertools::izip!(a, b, c).map(|(&a, &b, &c)| (a | b | c).0);
            all.fold(0, |found, [zero, one]| found | zero & one)
        };
        itertools::izip!(a, b, c).map(word).collect()
    }

    fn blank(&self) -> Vec<Wants> {
        vec![Wants::default(); self.rows[0].len()]
    }
}

fn merge(into: &mut [Wants], row: &[Wants]) {
    into.iter_mut().zip(row).for_each(|(into, &wants)| *into = *into | wants);
}

fn either(a: &[u64], b: &[u64]) -> Vec<u64> {
    a.iter().zip(b).map(|(a, b)| a | b).collect()
}

fn ones(words: &[u64]) -> usize {
    words.iter().map(|word| word.count_ones() as usize).sum()
}
