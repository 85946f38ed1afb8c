//! The reference model of the decoder.

use crate::schemes::traits::{Feed, ReferenceModel};

pub struct MdcModel<'a> {
    layers: &'a [usize],
    segments: usize,
    /// The newest bit comes first.
    buffer: Vec<bool>,
    /// How many bits of the current slice have been decoded.
    decoded: usize,
    /// The layer whose control bit comes next, or `layers.len()` while raw bits arrive.
    layer: usize,
}

impl<'a> MdcModel<'a> {
    pub fn new(layers: &'a [usize], segments: usize) -> Self {
        Self { layers, segments, buffer: vec![false; layers[0]], decoded: 0, layer: 0 }
    }
}

impl ReferenceModel for MdcModel<'_> {
    fn shift(&mut self, scan_in: u64, _: bool, shifted: &mut Vec<(usize, Feed)>) {
        let (bit, is_raw) = (scan_in & 1 == 1, self.layer == self.layers.len());
        let size = if is_raw { 1 } else { self.layers[self.layer] };
        if self.layer > 0 {
            // Make room for a new group. The previous one also stays in place, which is the copy.
            self.buffer.copy_within(..self.layers[self.layer - 1] - size, size);
        }
        if is_raw {
            self.buffer[0] = bit;
        } else if !bit {
            self.layer += 1;
            return;
        }
        self.decoded = (self.decoded + size) % self.layers[0];
        let unfinished = |&&size: &&usize| !self.decoded.is_multiple_of(size);
        self.layer = self.layers.iter().take_while(unfinished).count();
        if self.decoded == 0 {
            shifted
                .extend(self.buffer[..self.segments].iter().map(|&bit| Feed::Bit(bit)).enumerate());
        }
    }

    fn restart(&mut self) {
        (self.decoded, self.layer) = (0, 0);
    }
}
