//! The gates of the adjustable-width expander.

use itertools::Itertools;

use super::Xor;
use crate::rtl::{Gates, bits_for};

pub fn gates(design: &Xor) -> Gates {
    let gates = design.network.gates();
    let partial_sums = gates.iter().flat_map(|gate| (2..=gate.len()).map(|count| &gate[..count]));
    let xors = partial_sums.unique().count() as f64;
    let network = Gates { xors, ..Gates::default() };
    if design.is_fixed_width() {
        return network;
    }
    let blocks = design.equations.blocks;
    let flops = (bits_for(blocks) + bits_for(design.positions.div_ceil(blocks))) as f64;
    network + Gates { flops, nands: 9.0 * flops + 6.0 * blocks as f64, ..Gates::default() }
}
