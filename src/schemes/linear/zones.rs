//! Zones: runs of neighbouring chains that a load can keep at 0.
//!
//! A chain that loads only zeros causes no shift-in toggles, and keeps most of its logic quiet
//! during capture. Its care bits at 0 also cost no tester bits.

use std::ops::Range;

use crate::cube::pack;

/// Bit `z` is 1 if zone `z` is open, that is, enabled to take the phase shifter's outputs.
pub type ZoneMask = u64;

#[derive(Clone, Copy, Debug)]
pub struct Zones {
    /// The number of zones, or 0 if the chains are not gated.
    pub count: usize,
    pub chains: usize,
}

impl Zones {
    pub const MOST: usize = ZoneMask::BITS as usize;

    /// A one-hot mask of the chain's zone.
    #[inline]
    pub fn of(self, chain: usize) -> ZoneMask {
        1 << (chain * self.count / self.chains)
    }

    pub fn members(self, zone: usize) -> Range<usize> {
        let first = |zone: usize| (zone * self.chains).div_ceil(self.count);
        first(zone)..first(zone + 1)
    }

    /// A mask of the chains whose zone is enabled.
    pub fn open_chains(self, open: ZoneMask) -> Vec<u64> {
        pack(&(0..self.chains).collect::<Vec<_>>(), |&chain| self.of(chain) & open != 0)
    }

    /// The header words that send the zone enable bits.
    pub fn words(self, open: ZoneMask, channels: usize) -> impl Iterator<Item = u64> {
        (0..self.count).step_by(channels).map(move |first| open >> first)
    }
}
