//! Coordinate descent over a few hardware parameters, and the limits that rank its designs.

use std::collections::HashMap;

use itertools::{Itertools, iproduct};

use super::task::Task;
use super::traits::Decompressor;

/// The search leaves a direction after this many steps with no gain. In the sweep, half and twice
/// changed stimulus by at most 0.1%; half cost 3% more area, and twice 7% more shift toggles.
const PATIENCE: usize = 2;

/// Picks one value from each list to minimise `rank`, by a local search from the first values.
/// `rank` returns `None` for a combination that is not valid.
pub fn descend<const N: usize, R: Ord + Copy>(
    value_lists: &[Vec<usize>; N],
    rank: impl FnMut([usize; N]) -> Option<R>,
) -> [usize; N] {
    descend_with_trade(value_lists, None, rank)
}

/// The same, where the two axes of `trade` compete for area. At the area limit neither can grow
/// alone, so the search also shrinks one while it grows the other.
pub fn descend_with_trade<const N: usize, R: Ord + Copy>(
    value_lists: &[Vec<usize>; N],
    trade: Option<[usize; 2]>,
    mut rank: impl FnMut([usize; N]) -> Option<R>,
) -> [usize; N] {
    let values = |indices: [usize; N]| std::array::from_fn(|axis| value_lists[axis][indices[axis]]);
    if value_lists.iter().all(|list| list.len() == 1) {
        return values([0; N]);
    }
    let mut known = HashMap::new();
    let mut rate = |indices| {
        let rank = *known.entry(indices).or_insert_with(|| rank(values(indices)));
        (rank.is_none(), rank)
    };
    let mut best = [0usize; N];
    loop {
        let before = best;
        for (axis, direction) in (0..N).cartesian_product([1, -1]) {
            let (mut at, mut misses) = (best, 0);
            while misses < PATIENCE {
                at[axis] = at[axis].wrapping_add_signed(direction);
                if at[axis] >= value_lists[axis].len() {
                    break;
                }
                if rate(at) < rate(best) {
                    (best, misses) = (at, 0);
                } else if rate(at).1.is_some() {
                    misses += 1;
                }
            }
        }
        if let Some([a, b]) = trade.filter(|_| best == before) {
            for (sign, a_steps, b_steps) in iproduct!([1, -1], 1..=2, 1..=3) {
                let mut at = before;
                at[a] = at[a].wrapping_add_signed(sign * a_steps);
                at[b] = at[b].wrapping_add_signed(-sign * b_steps);
                if [a, b].iter().all(|&axis| at[axis] < value_lists[axis].len())
                    && rate(at) < rate(best)
                {
                    best = at;
                }
            }
        }
        if best == before {
            return values(best);
        }
    }
}

/// Copies of `best` with one of `axes` scaled by 1/2, 1/4, 2, 4 or 8, to the nearest listed value.
pub fn variants<const N: usize>(
    value_lists: &[Vec<usize>; N],
    best: [usize; N],
    axes: &[usize],
) -> Vec<[usize; N]> {
    let scaled = |(&axis, quarters): (&usize, usize)| {
        let distance = |value: &&usize| (4 * **value).abs_diff(quarters * best[axis]);
        let mut other = best;
        other[axis] = *value_lists[axis].iter().min_by_key(distance).expect("no ladder is empty");
        other
    };
    let all = axes.iter().cartesian_product([2, 1, 8, 16, 32]).map(scaled);
    all.filter(|&other| other != best).unique().collect()
}

/// Values from `most` down to `least`, each about three quarters of the one before.
pub fn descending(most: usize, least: usize) -> Vec<usize> {
    let next = |&value: &usize| (value > least).then(|| (value * 3 / 4).max(least));
    std::iter::successors(Some(most), next).collect()
}

/// How far a design exceeds the limits. Less sorts first, and all designs within them are equal.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Excess {
    shifting_cells: usize,
    area: usize,
}

impl Excess {
    pub fn of_area(self) -> bool {
        self.area > 0
    }

    /// The excess of a design that shifts at most `shifting_cells` in one cycle.
    pub fn of(task: &Task, design: &dyn Decompressor, shifting_cells: usize) -> Self {
        let area = if task.affords(design) { 0 } else { 1 + design.gates().ge() as usize };
        Self { shifting_cells: shifting_cells.saturating_sub(task.max_shifting_cells()), area }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_search_crosses_a_local_maximum_and_invalid_combinations() {
        let value_lists = [(0..10).collect(), descending(64, 1)];
        let rank = |[a, b]: [usize; 2]| {
            (b < 20).then(|| a.abs_diff(7) + b.abs_diff(8) + 5 * usize::from(a == 3))
        };
        assert_eq!(descend(&value_lists, rank), [7, 8]);
    }
}
