//! The reference model of the `xor` decompressor and its two counters.

use super::design::Xor;
use crate::schemes::traits::{Feed, ReferenceModel};

pub struct XorModel<'a> {
    design: &'a Xor,
    /// The next block to load.
    block: usize,
    /// The number of slices that follow the current one.
    slices: usize,
}

impl<'a> XorModel<'a> {
    pub fn new(design: &'a Xor) -> Self {
        let (last, blocks) = (design.positions - 1, design.network.blocks());
        Self { design, block: last % blocks, slices: last / blocks }
    }
}

impl ReferenceModel for XorModel<'_> {
    fn shift(&mut self, scan_in: u64, _: bool, shifted: &mut Vec<(usize, Feed)>) {
        let network = &self.design.network;
        let gate = |row: u64| (row & scan_in).count_ones() % 2 == 1;
        let code = network.control.iter().rfold(0, |code, &row| 2 * code + usize::from(gate(row)));
        let (width, highest) = (network.block_width(), network.blocks() - 1);
        for _ in 0..self.design.factors.of_code[code] {
            let chains = self.block * width..network.rows.len().min((self.block + 1) * width);
            shifted.extend(chains.map(|chain| (chain, Feed::Bit(gate(network.rows[chain])))));
            (self.block, self.slices) = match (self.block, self.slices) {
                (0, 0) => return self.restart(),
                (0, slices) => (highest, slices - 1),
                (block, slices) => (block - 1, slices),
            };
        }
    }

    fn restart(&mut self) {
        *self = Self::new(self.design);
    }
}
