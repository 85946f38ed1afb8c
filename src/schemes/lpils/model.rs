//! The reference model of the fan-out and its muxes.

use crate::schemes::traits::{Feed, Model};
use super::grid::Chain;

pub struct Muxes<'a>(pub &'a [Chain]);

impl Model for Muxes<'_> {
    fn shift(&mut self, scan_in: u64, low_power: bool, shifted: &mut Vec<(usize, Feed)>) {
        for chain in self.0 {
            let bit = scan_in >> chain.channel & 1 == 1;
            let (bit, source) = match chain.reference {
                None => (bit, chain),
                Some(_) if low_power => (false, chain),
                Some(reference) => (bit, &self.0[reference]),
            };
            let feeds =
                std::iter::once(Feed::Bit(bit)).chain(source.blocks.clone().map(Feed::From));
            shifted.extend(chain.blocks.clone().zip(feeds));
        }
    }

    fn restart(&mut self) {}
}
