//! The reference model of plain scan.

use crate::schemes::traits::{Feed, ReferenceModel};

pub struct PlainModel {
    pub segments: usize,
}

impl ReferenceModel for PlainModel {
    fn shift(&mut self, scan_in: u64, _: bool, shifted: &mut Vec<(usize, Feed)>) {
        shifted
            .extend((0..self.segments).map(|chain| (chain, Feed::Bit(scan_in >> chain & 1 == 1))));
    }

    fn restart(&mut self) {}
}
