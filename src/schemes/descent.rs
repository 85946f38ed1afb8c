//! A search over a few parameters, one at a time.

use std::collections::HashMap;

use itertools::Itertools;

use super::task::Task;
use super::traits::Decompressor;

/// Steps along a parameter that may bring no gain before the search turns back.
const PATIENCE: usize = 2;

/// One value from each ladder, for which `rank` is as low as a walk from their first rungs finds.
/// `rank` gives `None` for values that do not go together.
pub fn descend<const N: usize, R: Ord + Copy>(
    ladders: &[Vec<usize>; N],
    mut rank: impl FnMut([usize; N]) -> Option<R>,
) -> [usize; N] {
    let values = |rungs: [usize; N]| std::array::from_fn(|axis| ladders[axis][rungs[axis]]);
    if ladders.iter().all(|ladder| ladder.len() == 1) {
        return values([0; N]);
    }
    let mut known = HashMap::new();
    let mut rate = |rungs| {
        let rank = *known.entry(rungs).or_insert_with(|| rank(values(rungs)));
        (rank.is_none(), rank)
    };
    let mut best = [0usize; N];
    loop {
        let before = best;
        for (axis, direction) in (0..N).cartesian_product([1, -1]) {
            let (mut at, mut misses) = (best, 0);
            while misses < PATIENCE {
                at[axis] = at[axis].wrapping_add_signed(direction);
                if at[axis] >= ladders[axis].len() {
                    break;
                }
                if rate(at) < rate(best) {
                    (best, misses) = (at, 0);
                } else if rate(at).1.is_some() {
                    misses += 1;
                }
            }
        }
        if best == before {
            return values(best);
        }
    }
}

/// `best` with one of `axes` halved or doubled, once and again, as near as its ladder allows.
pub fn variants<const N: usize>(
    ladders: &[Vec<usize>; N],
    best: [usize; N],
    axes: &[usize],
) -> Vec<[usize; N]> {
    let scaled = |(&axis, quarters): (&usize, usize)| {
        let distance = |value: &&usize| (4 * **value).abs_diff(quarters * best[axis]);
        let mut other = best;
        other[axis] = *ladders[axis].iter().min_by_key(distance).expect("no ladder is empty");
        other
    };
    let all = axes.iter().cartesian_product([2, 1, 8, 16, 32]).map(scaled);
    all.filter(|&other| other != best).unique().collect()
}

/// From `most` down to `least`, each about three quarters of the one before.
pub fn falling(most: usize, least: usize) -> Vec<usize> {
    let next = |&value: &usize| (value > least).then(|| (value * 3 / 4).max(least));
    std::iter::successors(Some(most), next).collect()
}

/// How far a design is from the limits; the nearer sorts first, and all within them are equal.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Excess {
    moving_cells: usize,
    area: usize,
}

impl Excess {
    /// For a design that shifts at most `moving_cells` in one cycle.
    pub fn of(task: &Task, design: &dyn Decompressor, moving_cells: usize) -> Self {
        let area = if task.affords(design) { 0 } else { 1 + design.gates().ge() as usize };
        Self { moving_cells: moving_cells.saturating_sub(may_move(task)), area }
    }
}

/// The cells that may shift in one cycle. A response can toggle every one of them.
pub fn may_move(task: &Task) -> usize {
    (task.shift_limit.unwrap_or(1.0) * task.cells as f64) as usize
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_walk_crosses_a_bump_and_values_that_do_not_go_together() {
        let ladders = [(0..10).collect(), falling(64, 1)];
        let rank = |[a, b]: [usize; 2]| {
            (b < 20).then(|| a.abs_diff(7) + b.abs_diff(8) + 5 * usize::from(a == 3))
        };
        assert_eq!(descend(&ladders, rank), [7, 8]);
    }
}
