//! Which scan cells form each chain.

use std::cmp::Reverse;

use itertools::Itertools;

use crate::formats::settings::OneOf;

/// A rule that assigns cells to chains.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    Interleaved,
    Contiguous,
    /// Each chain is a stretch of one short path through the placed cells.
    Placement,
}

impl Order {
    pub const WORDS: OneOf<'static, Self> = OneOf(&[
        ("interleaved", Self::Interleaved),
        ("contiguous", Self::Contiguous),
        ("placement", Self::Placement),
    ]);
}

/// The chains that a decompressor is built for. The cells may be in any order, and the chains may
/// have any lengths.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ChainPlan {
    /// The rule that `solved.toml` records.
    pub order: Order,
    chains: Vec<Vec<usize>>,
}

impl ChainPlan {
    /// Each chain lists its cells from the scan-in end. Every cell is in exactly one chain.
    pub fn new(order: Order, mut chains: Vec<Vec<usize>>) -> Self {
        chains.sort_by_key(|chain| Reverse(chain.len()));
        Self { order, chains }
    }

    /// `count` chains whose lengths differ by at most one, or fewer if there are too few cells.
    pub fn balanced(order: Order, cells: usize, count: usize) -> Self {
        let start = |chain: usize| chain * (cells / count) + chain.min(cells % count);
        let one = |chain: usize| match order {
            Order::Interleaved => (chain..cells).step_by(count).collect(),
            Order::Contiguous | Order::Placement => (start(chain)..start(chain + 1)).collect(),
        };
        Self::new(order, (0..count.min(cells)).map(one).collect())
    }

    /// Balanced chains, which follow the cells' `clocks` if those are given.
    pub fn of(order: Order, cells: usize, clocks: Option<&[usize]>, count: usize) -> Self {
        match clocks {
            Some(clocks) => Self::by_clock(order, clocks, count),
            None => Self::balanced(order, cells, count),
        }
    }

    /// Balanced chains that are cut from `path`, which lists every cell.
    pub fn along(path: &[usize], count: usize) -> Self {
        let mut plan = Self::balanced(Order::Placement, path.len(), count);
        plan.chains.iter_mut().flatten().for_each(|cell| *cell = path[*cell]);
        plan
    }

    /// Like [`Self::balanced`], but each clock's cells stand together, so that few chains change
    /// domain and none does so twice for one clock. `clocks` has a number for each cell's clock.
    fn by_clock(order: Order, clocks: &[usize], count: usize) -> Self {
        let sorted = (0..clocks.len()).sorted_by_key(|&cell| clocks[cell]).collect_vec();
        let mut chains = Self::balanced(Order::Contiguous, clocks.len(), count).chains;
        let mut places = chains
            .iter()
            .enumerate()
            .flat_map(|(chain, cells)| (0..cells.len()).map(move |depth| (depth, chain)))
            .collect_vec()
            .into_iter();
        for cells in sorted.chunk_by(|&a, &b| clocks[a] == clocks[b]) {
            let mut own = places.by_ref().take(cells.len()).collect_vec();
            if order == Order::Interleaved {
                own.sort_unstable();
            }
            own.into_iter()
                .zip(cells)
                .for_each(|((depth, chain), &cell)| chains[chain][depth] = cell);
        }
        Self::new(order, chains)
    }

    /// Chains of the same lengths, in which the first sets of `copies.len()` chains hold matching
    /// cells of the `copies` at the same depths. Also returns the number of those sets, of which
    /// there must be one.
    pub fn aligning(
        &self,
        copies: &[Vec<usize>],
        clocks: Option<&[usize]>,
    ) -> Option<(Self, usize)> {
        let clock = |cell: usize| clocks.map_or(0, |clocks| clocks[cell]);
        let places =
            (0..copies.first()?.len()).sorted_by_key(|&at| clock(copies[0][at])).collect_vec();
        let (mut places, mut chains) = (&places[..], Vec::<Vec<usize>>::new());
        for set in self.chains.chunks_exact(copies.len()) {
            let Some(own) = places.split_off(..set[set.len() - 1].len()) else { break };
            chains.extend(copies.iter().map(|copy| own.iter().map(|&at| copy[at]).collect()));
        }
        let (sets, mut is_placed) = (chains.len() / copies.len(), vec![false; self.cells()]);
        chains.iter().flatten().for_each(|&cell| is_placed[cell] = true);
        let mut rest =
            is_placed.iter().positions(|placed| !placed).sorted_by_key(|&cell| clock(cell));
        chains.resize(self.chains.len(), Vec::new());
        for (chain, like) in chains.iter_mut().zip(&self.chains) {
            chain.extend(rest.by_ref().take(like.len() - chain.len()));
        }
        (sets > 0).then(|| (Self::new(self.order, chains), sets))
    }

    /// The chains, longest first.
    pub fn chains(&self) -> &[Vec<usize>] {
        &self.chains
    }

    pub fn into_chains(self) -> Vec<Vec<usize>> {
        self.chains
    }

    pub fn cells(&self) -> usize {
        self.chains.iter().map(Vec::len).sum()
    }

    /// The length of the longest chain.
    pub fn depth(&self) -> usize {
        self.chains[0].len()
    }
}
