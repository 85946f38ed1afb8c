//! Estimates the area of `tree`: the Huffman decoder, and the counter that stops segments early.

use super::code::Code;
use super::design::Tree;
use crate::rtl::{Gates, bits_for};

pub fn gates(tree: &Tree) -> Gates {
    tree.code.as_ref().map(decoder).unwrap_or_default() + counter(&tree.stops())
}

fn counter(stops: &[usize]) -> Gates {
    let Some(&last) = stops.last() else { return Gates::default() };
    let bits = bits_for(last + 1);
    let compares = Gates { nands: 0.6 * (stops.len() * bits) as f64, ..Gates::default() };
    Gates::counter(bits) + compares
}

fn decoder(code: &Code) -> Gates {
    let flops =
        (bits_for(code.block) + bits_for(code.block + 1) + bits_for(code.coded()) + 1) as f64;
    // Synthesis shares more of a longer table. The constants are fitted to Yosys.
    let table = (code.coded() as f64).powf(0.75) * (10.3 + 1.05 * code.block as f64);
    Gates { flops, muxes: 2.0, xors: 0.0, nands: 1.9 * flops + table }
}
