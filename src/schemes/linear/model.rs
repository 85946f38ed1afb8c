//! The reference model of the ring generator: its registers, a cycle at a time.

use super::Linear;
use super::pace::PARTS;
use crate::schemes::{Feed, Model};

pub struct Registers<'a> {
    design: &'a Linear,
    ring: u128,
    in_header: bool,
    pace: usize,
    /// How long the chains have waited, in parts of a cycle.
    waited: usize,
    /// The group that shifts next.
    turn: usize,
}

impl<'a> Registers<'a> {
    pub fn new(design: &'a Linear) -> Self {
        Self { design, ring: 0, in_header: design.header.is_some(), pace: 0, waited: 0, turn: 0 }
    }

    fn run_ring(&mut self, scan_in: u64) {
        let wires = &self.design.ring;
        let mut next = (self.ring & !(1 << (wires.length() - 1))) << 1;
        for (_, to) in wires.feedback.iter().filter(|(from, _)| self.ring & from != 0) {
            next ^= to;
        }
        for (channel, stages) in wires.injectors.iter().enumerate() {
            next ^= stages * u128::from(scan_in >> channel & 1);
        }
        self.ring = next;
    }
}

impl Model for Registers<'_> {
    fn shift(&mut self, scan_in: u64, _: bool, shifted: &mut Vec<(usize, Feed)>) {
        let design = self.design;
        if let Some(header) = design.header.filter(|_| self.in_header) {
            let digit = scan_in as usize % (1 << header.digit_bits);
            self.pace = (self.pace + digit) % (1 << header.pace_bits);
            self.in_header = digit + 1 == 1 << header.digit_bits;
            if digit != 0 {
                self.ring = 0;
            }
            return;
        }
        self.run_ring(scan_in);
        let wait = design.header.map_or(0, |header| header.step * self.pace);
        if self.waited < wait {
            self.waited += PARTS;
            return;
        }
        self.waited -= wait;
        let chains = (self.turn..design.wiring.segments.len()).step_by(design.groups);
        let output = |taps: &u128| Feed::Bit((taps & self.ring).count_ones() % 2 == 1);
        shifted.extend(chains.zip(design.ring.taps.iter().map(output)));
        self.turn = (self.turn + 1) % design.groups;
    }

    fn restart(&mut self) {
        let ring = if self.design.carry { self.ring } else { 0 };
        *self = Self { ring, ..Self::new(self.design) };
    }
}
