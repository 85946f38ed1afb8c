//! A set of small numbers that is emptied at no cost.

pub struct Marks {
    stamps: Vec<u32>,
    now: u32,
}

impl Marks {
    pub fn new(size: usize) -> Self {
        Self { stamps: vec![0; size], now: 1 }
    }

    pub fn clear(&mut self) {
        if self.now == u32::MAX {
            *self = Self::new(self.stamps.len());
        }
        self.now += 1;
    }

    #[inline]
    pub fn has(&self, item: u32) -> bool {
        self.stamps[item as usize] == self.now
    }

    /// Whether `item` is new.
    #[inline]
    pub fn insert(&mut self, item: u32) -> bool {
        std::mem::replace(&mut self.stamps[item as usize], self.now) != self.now
    }
}
