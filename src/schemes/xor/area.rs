//! Estimates the area of the `xor` decompressor. The coefficients are fitted to Yosys.

use super::design::Xor;
use crate::rtl::{Gates, bits_for};

pub fn gates(design: &Xor) -> Gates {
    // Synthesis shares further XOR gates, and merges many final ones into their bypass muxes.
    let xors = 0.6 * Gates::shared_xors(&design.network.gates()).xors;
    let network = Gates { xors, ..Gates::default() };
    if design.is_fixed_width() {
        return network;
    }
    let blocks = design.equations.blocks;
    let block_bits = bits_for(blocks) as f64;
    let decoders = 3.6 * block_bits * block_bits + 3.6 * blocks as f64 + 2.0;
    let slices = design.positions.div_ceil(blocks);
    if slices == 1 {
        return network + Gates { flops: block_bits, nands: 0.75 * decoders, ..Gates::default() };
    }
    let wrapping = if blocks.is_power_of_two() { 0.0 } else { 3.0 * block_bits };
    let stepper = Gates { flops: block_bits, nands: decoders + wrapping, ..Gates::default() };
    network + stepper + Gates::counter(bits_for(slices))
}
