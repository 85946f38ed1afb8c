//! The gates of the adjustable-width expander.

use itertools::Itertools;

use super::Xor;
use crate::rtl::{Gates, bits_for};

pub fn gates(design: &Xor) -> Gates {
    let rows = design.network.control.iter().chain(&design.network.rows).unique();
    let xors = rows.map(|row| f64::from(row.count_ones() - 1)).sum::<f64>();
    let network = Gates { xors, ..Gates::default() };
    if design.is_fixed_width() {
        return network;
    }
    let blocks = design.equations.blocks;
    let flops = (bits_for(blocks) + bits_for(design.positions.div_ceil(blocks))) as f64;
    network + Gates { flops, nands: 9.0 * flops + 6.0 * blocks as f64, ..Gates::default() }
}
