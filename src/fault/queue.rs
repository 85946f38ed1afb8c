//! The event queue of the simulators. It yields the lowest node first, which is topological order.

use super::graph::Node;
use crate::base::Id;

/// A bit set of nodes. `summary` has one bit for each of `words`, to skip empty words quickly.
pub struct Queue<I = Node> {
    items: std::marker::PhantomData<I>,
    words: Vec<u64>,
    summary: Vec<u64>,
    /// Every word of `summary` before this index is 0.
    first: usize,
    waiting: usize,
}

impl<I: Id> Queue<I> {
    pub fn new(nodes: usize) -> Self {
        let (words, summary) = (vec![0; nodes.div_ceil(64)], vec![0; nodes.div_ceil(64 * 64)]);
        Self { items: std::marker::PhantomData, words, summary, first: 0, waiting: 0 }
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.waiting == 0
    }

    #[inline(always)]
    pub fn push(&mut self, node: I) {
        let (word, bit) = (node.index() / 64, 1 << (node.index() % 64));
        self.waiting += usize::from(self.words[word] & bit == 0);
        self.words[word] |= bit;
        self.summary[word / 64] |= 1 << (word % 64);
        self.first = self.first.min(word / 64);
    }

    #[inline(always)]
    pub fn extend(&mut self, nodes: &[I]) {
        for &node in nodes {
            self.push(node);
        }
    }

    #[inline(always)]
    pub fn pop(&mut self) -> Option<I> {
        self.waiting = self.waiting.checked_sub(1)?;
        while self.summary[self.first] == 0 {
            self.first += 1;
        }
        let summary = &mut self.summary[self.first];
        let word = self.first * 64 + summary.trailing_zeros() as usize;
        let bits = self.words[word];
        self.words[word] = bits & (bits - 1);
        *summary &= *summary - u64::from(self.words[word] == 0);
        Some(I::new(word * 64 + bits.trailing_zeros() as usize))
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        while self.pop().is_some() {}
    }
}
