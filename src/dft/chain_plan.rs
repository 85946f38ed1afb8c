//! Which scan cells form each chain.

use std::cmp::Reverse;

use crate::formats::settings::OneOf;

/// A rule that assigns cells to chains.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    Interleaved,
    Contiguous,
}

impl Order {
    pub const WORDS: OneOf<'static, Self> =
        OneOf(&[("interleaved", Self::Interleaved), ("contiguous", Self::Contiguous)]);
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
            Order::Contiguous => (start(chain)..start(chain + 1)).collect(),
        };
        Self::new(order, (0..count.min(cells)).map(one).collect())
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
