//! The reference model of the fan-out and its muxes.

use super::grid::BroadcastChain;
use crate::schemes::traits::{Feed, ReferenceModel};

pub struct LpilsModel<'a>(pub &'a [BroadcastChain]);

impl ReferenceModel for LpilsModel<'_> {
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
