//! A set of indices that is cleared in constant time.

use crate::base::Id;
use crate::fault::Node;

pub struct Marks<I = Node> {
    items: std::marker::PhantomData<I>,
    stamps: Vec<u32>,
    now: u32,
}

impl<I: Id> Marks<I> {
    pub fn new(size: usize) -> Self {
        Self { items: std::marker::PhantomData, stamps: vec![0; size], now: 1 }
    }

    pub fn clear(&mut self) {
        if self.now == u32::MAX {
            *self = Self::new(self.stamps.len());
        }
        self.now += 1;
    }

    #[inline]
    pub fn has(&self, item: I) -> bool {
        self.stamps[item.index()] == self.now
    }

    /// Returns whether `item` was not yet in the set.
    #[inline]
    pub fn insert(&mut self, item: I) -> bool {
        std::mem::replace(&mut self.stamps[item.index()], self.now) != self.now
    }
}
