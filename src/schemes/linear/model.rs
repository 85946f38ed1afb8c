//! The reference model of the ring generator, the pacer and the zone gates.

use super::design::Linear;
use super::pace::PARTS;
use crate::schemes::traits::{Feed, ReferenceModel};

pub struct LinearModel<'a> {
    design: &'a Linear,
    ring: u128,
    in_header: bool,
    pace: usize,
    /// How long the chains have waited, in units of 1/[`PARTS`] of a cycle.
    waited: usize,
    /// The group that shifts next.
    turn: usize,
    /// The zone enable bits that have arrived so far.
    open: Vec<bool>,
}

impl<'a> LinearModel<'a> {
    pub fn new(design: &'a Linear) -> Self {
        let (ring, pace, waited, turn, open) = Default::default();
        Self { design, ring, in_header: design.header.is_some(), pace, waited, turn, open }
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

impl ReferenceModel for LinearModel<'_> {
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
        let (zones, chains) = (design.zones.count, design.wiring.segments.len());
        if self.open.len() < zones {
            self.open.extend((0..design.wiring.channels).map(|bit| scan_in >> bit & 1 == 1));
            shifted.extend((0..chains).map(|chain| (chain, Feed::Bit(false))));
            return;
        }
        self.run_ring(scan_in);
        let wait = design.header.map_or(0, |header| header.step * self.pace);
        if self.waited < wait {
            self.waited += PARTS;
            return;
        }
        self.waited -= wait;
        let output = |(chain, taps): (usize, &u128)| {
            let enabled = zones == 0 || self.open[chain * zones / chains];
            (chain, Feed::Bit(enabled && (taps & self.ring).count_ones() % 2 == 1))
        };
        let shifting = (self.turn..chains).step_by(design.groups);
        shifted.extend(shifting.zip(&design.ring.taps).map(output));
        self.turn = (self.turn + 1) % design.groups;
    }

    fn restart(&mut self) {
        let ring = if self.design.carry { self.ring } else { 0 };
        *self = Self { ring, ..Self::new(self.design) };
    }
}
