//! Zones: runs of neighbouring chains that a load can keep at 0.
//!
//! A chain of zeros toggles nothing while it loads, and most logic is at rest when it holds zeros.
//! Its care bits at 0 cost no tester bit either.

use std::ops::Range;

use crate::cube::pack;

/// Bit `z` is 1 if zone `z` takes the phase shifter's outputs.
pub type Open = u64;

#[derive(Clone, Copy, Debug)]
pub struct Zones {
    /// 0 if all chains always take the outputs.
    pub count: usize,
    pub chains: usize,
}

impl Zones {
    pub const MOST: usize = Open::BITS as usize;

    /// The one bit of a chain's zone.
    #[inline]
    pub fn of(self, chain: usize) -> Open {
        1 << (chain * self.count / self.chains)
    }

    pub fn members(self, zone: usize) -> Range<usize> {
        let first = |zone: usize| (zone * self.chains).div_ceil(self.count);
        first(zone)..first(zone + 1)
    }

    /// One bit for each chain.
    pub fn open_chains(self, open: Open) -> Vec<u64> {
        pack(&(0..self.chains).collect::<Vec<_>>(), |&chain| self.of(chain) & open != 0)
    }

    /// The header of a load.
    pub fn words(self, open: Open, channels: usize) -> impl Iterator<Item = u64> {
        (0..self.count).step_by(channels).map(move |first| open >> first)
    }
}
