//! Estimates the area of the `linear` decompressor. The coefficients are fitted to Yosys.

use super::design::Linear;
use super::rtl::PacerCounters;
use crate::rtl::Gates;

pub fn gates(design: &Linear) -> Gates {
    let ring = &design.ring;
    let inputs = |sets: &[u128]| sets.iter().map(|set| set.count_ones() as f64).sum::<f64>();
    let stages = ring.length() as f64;
    let feedback = ring.feedback.len() as f64 - 1.0;
    let stages_of = |taps: &u128| (0..ring.length()).filter(|it| taps >> it & 1 == 1).collect();
    let taps: Vec<_> = ring.distinct_taps().iter().map(stages_of).collect();
    let shifter = Gates::shared_xors(&taps).xors;
    let generator = Gates {
        flops: stages,
        muxes: 0.0,
        xors: feedback + inputs(&ring.injectors) + shifter,
        nands: 4.0 + stages * if design.carry { 2.4 } else { 1.3 },
    };
    let pace = design.header.map_or(Gates::default(), |header| {
        let bits = (header.pace_bits + PacerCounters::new(header).waited_bits) as f64;
        Gates { flops: bits + 1.0, nands: 9.5 * bits, ..Gates::default() }
    });
    let turns = if design.groups > 1 { design.groups as f64 } else { 0.0 };
    let nands = turns * if design.header.is_some() { 4.0 } else { 1.0 };
    let zones = match design.zones.count {
        0 => Gates::default(),
        count => {
            let nands = (count + design.zones.chains) as f64 * 1.2;
            Gates { nands, ..Gates::register(count + 1) }
        }
    };
    generator + pace + zones + Gates { flops: turns, nands, ..Gates::default() }
}
