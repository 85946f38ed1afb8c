//! A short open path through points, in Manhattan length.
//!
//! It starts as the nearest-neighbour path. 2-opt and Or-opt moves shorten it, and random swaps of
//! neighbouring stretches lead out of local minima.

use std::ops::Range;

use itertools::Itertools;
use rstar::RTree;
use rstar::primitives::GeomWithData;

use crate::base::{RngExt, seeded};
use crate::formats::def::DiePoint;

/// A move links a point to one of this many of its nearest.
const NEIGHBOURS: usize = 8;
/// The most points that an Or-opt move carries, which is the usual number.
const MAX_CARRIED: usize = 3;
/// The random swaps for each point, and the longest stretch that one takes.
const SWAPS: usize = 20;
const MAX_STRETCH: usize = 30;
/// These only bound the work: the swaps in all, and the points that their reversals may move.
const MAX_SWAPS: usize = 200_000;
const MAX_WORK: usize = 1 << 28;

pub fn distance(a: DiePoint, b: DiePoint) -> i64 {
    (a[0] - b[0]).abs() + (a[1] - b[1]).abs()
}

/// The indices of `points`, in the order of the path.
pub fn short_path(points: &[DiePoint]) -> Vec<usize> {
    // Equal points, such as the bits of one cell, would fill each other's lists of neighbours.
    let sorted = (0..points.len()).sorted_by_key(|&at| points[at]).collect_vec();
    let groups = sorted.chunk_by(|&a, &b| points[a] == points[b]).collect_vec();
    let mut search = PathSearch::new(groups.iter().map(|group| points[group[0]]).collect());
    search.descend((0..groups.len()).collect());
    let mut random = seeded(0, 0);
    for _ in (0..MAX_SWAPS.min(SWAPS * groups.len())).filter(|_| groups.len() > 3) {
        let start = random.random_range(0..groups.len() - 1);
        let middle = (start + random.random_range(1..=MAX_STRETCH)).min(groups.len() - 1);
        let end = (middle + random.random_range(1..=MAX_STRETCH)).min(groups.len());
        search.try_swap([start, middle, end]);
        if search.work > MAX_WORK {
            break;
        }
    }
    search.order.into_iter().flat_map(|at| groups[at]).copied().collect()
}

/// A *gap* is the place before a point of the path, or its end. The two outer gaps have no length.
struct PathSearch {
    points: Vec<DiePoint>,
    neighbours: Vec<Vec<usize>>,
    order: Vec<usize>,
    /// The place of each point in `order`.
    places: Vec<usize>,
    /// The reversals since the last swap began, and by how much they have changed the length.
    journal: Vec<Range<usize>>,
    change: i64,
    work: usize,
}

impl PathSearch {
    fn new(points: Vec<DiePoint>) -> Self {
        let real = |at: usize| points[at].map(|it| it as f64);
        let entries = (0..points.len()).map(|at| GeomWithData::new(real(at), at));
        let mut tree = RTree::bulk_load(entries.collect());
        let nearest = |at: usize| {
            let others = tree.nearest_neighbor_iter(real(at)).skip(1).take(NEIGHBOURS);
            others.map(|it| it.data).sorted_by_key(|&it| distance(points[at], points[it])).collect()
        };
        let neighbours = (0..points.len()).map(nearest).collect();
        let (mut order, mut places) = (Vec::new(), vec![0; points.len()]);
        let mut end = points.first().map_or([0.0; 2], |_| real(0));
        while let Some(next) = tree.pop_nearest_neighbor(end) {
            (places[next.data], end) = (order.len(), real(next.data));
            order.push(next.data);
        }
        Self { points, neighbours, order, places, journal: Vec::new(), change: 0, work: 0 }
    }

    /// The distance between the points at two places, or 0 if one is beyond an end.
    fn between(&self, a: usize, b: usize) -> i64 {
        let pair = self.order.get(a).zip(self.order.get(b));
        pair.map_or(0, |(&a, &b)| distance(self.points[a], self.points[b]))
    }

    fn gap(&self, gap: usize) -> i64 {
        self.between(gap.wrapping_sub(1), gap)
    }

    /// What reversing the points between two gaps would add to the length.
    fn reversal_cost(&self, &Range { start, end }: &Range<usize>) -> i64 {
        let linked = self.between(start.wrapping_sub(1), end - 1) + self.between(start, end);
        linked - self.gap(start) - self.gap(end)
    }

    fn reverse(&mut self, range: Range<usize>) {
        self.change += self.reversal_cost(&range);
        self.work += range.len();
        self.order[range.clone()].reverse();
        range.clone().for_each(|place| self.places[self.order[place]] = place);
        self.journal.push(range);
    }

    /// Exchanges the two stretches between three gaps, and reverses those that `flips` marks.
    fn swap(&mut self, [start, middle, end]: [usize; 3], flips: [bool; 2]) {
        for (range, flipped) in [start..middle, middle..end].into_iter().zip(flips) {
            if !flipped {
                self.reverse(range);
            }
        }
        self.reverse(start..end);
    }

    /// The points on both sides of `gaps`.
    fn beside(&self, gaps: &[usize]) -> Vec<usize> {
        let places = gaps.iter().flat_map(|&gap| [gap.wrapping_sub(1), gap]);
        places.filter_map(|place| self.order.get(place).copied()).collect()
    }

    /// Swaps two stretches and shortens the path again. If it is then longer, all is undone.
    fn try_swap(&mut self, gaps: [usize; 3]) {
        let touched = self.beside(&gaps);
        self.journal.clear();
        self.change = 0;
        self.swap(gaps, [false; 2]);
        self.descend(touched);
        if self.change > 0 {
            std::mem::take(&mut self.journal).into_iter().rev().for_each(|it| self.reverse(it));
        }
    }

    /// Makes moves around the `waiting` points until none shortens the path.
    fn descend(&mut self, mut waiting: Vec<usize>) {
        while let Some(point) = waiting.pop() {
            let here = self.places[point];
            // A move that pays replaces some link of a point with a shorter one.
            let longest = self.gap(here).max(self.gap(here + 1));
            for index in 0..self.neighbours[point].len() {
                let there = self.places[self.neighbours[point][index]];
                if self.between(here, there) >= longest {
                    break;
                }
                if let Some(touched) =
                    self.two_opt(here, there).or_else(|| self.or_opt(here, there))
                {
                    waiting.extend(touched);
                    break;
                }
            }
        }
    }

    /// Links the points at two places by a reversal, if that pays. Returns the points it touched.
    fn two_opt(&mut self, here: usize, there: usize) -> Option<Vec<usize>> {
        let (low, high) = (here.min(there), here.max(there));
        let range =
            [low..high, low + 1..high + 1].into_iter().find(|it| self.reversal_cost(it) < 0)?;
        let touched = self.beside(&[range.start, range.end]);
        self.reverse(range);
        Some(touched)
    }

    /// Links them by carrying a few points, from the one `here` on, to a gap beside the other.
    fn or_opt(&mut self, here: usize, there: usize) -> Option<Vec<usize>> {
        let stretches = (0..MAX_CARRIED).flat_map(|extra| {
            [Some(here..here + extra + 1), here.checked_sub(extra).map(|start| start..here + 1)]
        });
        for Range { start, end } in stretches.flatten() {
            if end > self.order.len() {
                continue;
            }
            let saved = self.gap(start) + self.gap(end) - self.between(start.wrapping_sub(1), end);
            let far = start + end - 1 - here;
            for (gap, other) in [(there, there.wrapping_sub(1)), (there + 1, there + 1)] {
                let added = self.between(here, there) + self.between(far, other) - self.gap(gap);
                if added < saved && !(start..=end).contains(&gap) {
                    let touched = self.beside(&[start, end, gap]);
                    let flipped = (here == start) != (gap > there);
                    match gap < start {
                        true => self.swap([gap, start, end], [false, flipped]),
                        false => self.swap([start, end, gap], [flipped, false]),
                    }
                    return Some(touched);
                }
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;

    use super::{DiePoint, distance, short_path};
    use crate::base::{RngExt, seeded};

    fn length(points: &[DiePoint], path: &[usize]) -> i64 {
        path.windows(2).map(|pair| distance(points[pair[0]], points[pair[1]])).sum()
    }

    #[test]
    fn a_few_points_get_the_shortest_path_of_all() {
        for seed in 0..200 {
            let (mut random, count) = (seeded(seed, 0), seed as usize % 8);
            let points =
                (0..count).map(|_| [0; 2].map(|_| random.random_range(0..9))).collect_vec();
            let path = short_path(&points);
            assert!(path.iter().copied().sorted().eq(0..count));
            let shortest = (0..count).permutations(count).map(|it| length(&points, &it)).min();
            assert_eq!(Some(length(&points, &path)), shortest, "{points:?}");
        }
    }

    #[test]
    fn a_path_through_an_uneven_grid_is_near_the_snake_along_its_rows() {
        let mut random = seeded(1, 0);
        let mut point = |(x, y): (i64, i64)| [100 * x + random.random_range(0..3), 100 * y];
        let points = (0..30).cartesian_product(0..30).map(&mut point).collect_vec();
        assert!(length(&points, &short_path(&points)) < 899 * 102);
    }
}
