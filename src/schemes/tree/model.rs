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
        let shifts_a_load = self.tree.shifts();
        for (segment, branch) in self.tree.branches.iter().enumerate() {
            if branch.rest == 0 || self.shifts + branch.rest < shifts_a_load {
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
    heard: Vec<bool>,
    raw_left: usize,
    /// The bits that this period has yet to shift, the next one last.
    due: Vec<bool>,
}

impl HuffmanDecoder {
    /// The bit that enters the tree, if one does.
    fn pulse(&mut self, code: &Code, scan_in: bool) -> Option<bool> {
        if self.pulses == 0 {
            self.hear(code, scan_in);
        }
        self.pulses = (self.pulses + 1) % code.block;
        self.due.pop()
    }

    fn hear(&mut self, code: &Code, bit: bool) {
        if self.raw_left > 0 {
            self.raw_left -= 1;
            return self.due.push(bit);
        }
        self.heard.push(bit);
        let Some(word) = code.words.iter().find(|word| word.bits == self.heard) else { return };
        self.heard.clear();
        match word.block {
            Some(block) => self.due.extend((0..code.block).map(|bit| block >> bit & 1 == 1)),
            None => self.raw_left = code.block,
        }
    }
}
