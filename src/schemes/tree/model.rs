//! The reference model of the tree and its decoder.

use super::code::Code;
use super::design::Tree;
use crate::schemes::traits::{Feed, ReferenceModel};

pub struct TreeModel<'a> {
    tree: &'a Tree,
    /// Shifts so far in this load.
    shifts: usize,
    decoder: HuffmanDecoder,
}

impl<'a> TreeModel<'a> {
    pub fn new(tree: &'a Tree) -> Self {
        Self { tree, shifts: 0, decoder: HuffmanDecoder::default() }
    }
}

impl ReferenceModel for TreeModel<'_> {
    fn shift(&mut self, scan_in: u64, _: bool, shifted: &mut Vec<(usize, Feed)>) {
        let stream = match &self.tree.code {
            Some(code) => self.decoder.pulse(code, scan_in & 1 == 1).map(u64::from),
            None => Some(scan_in),
        };
        let Some(stream) = stream else { return };
        let load_shifts = self.tree.shifts();
        for (segment, branch) in self.tree.branches.iter().enumerate() {
            if branch.rest == 0 || self.shifts + branch.rest < load_shifts {
                let from_channel = Feed::Bit(stream >> branch.piece.channel & 1 == 1);
                shifted.push((segment, branch.parent.map_or(from_channel, Feed::From)));
            }
        }
        self.shifts += 1;
    }

    fn restart(&mut self) {
        *self = Self::new(self.tree);
    }
}

#[derive(Default)]
struct HuffmanDecoder {
    /// Pulses so far in this tester period.
    pulses: usize,
    received: Vec<bool>,
    raw_left: usize,
    /// The bits still to shift in this tester period. The next one is at the end.
    due: Vec<bool>,
}

impl HuffmanDecoder {
    /// The bit that enters the tree, if one does.
    fn pulse(&mut self, code: &Code, scan_in: bool) -> Option<bool> {
        if self.pulses == 0 {
            self.receive(code, scan_in);
        }
        self.pulses = (self.pulses + 1) % code.block;
        self.due.pop()
    }

    fn receive(&mut self, code: &Code, bit: bool) {
        if self.raw_left > 0 {
            self.raw_left -= 1;
            return self.due.push(bit);
        }
        self.received.push(bit);
        let Some(word) = code.words.iter().find(|word| word.bits == self.received) else { return };
        self.received.clear();
        match word.block {
            Some(block) => self.due.extend((0..code.block).map(|bit| block >> bit & 1 == 1)),
            None => self.raw_left = code.block,
        }
    }
}
