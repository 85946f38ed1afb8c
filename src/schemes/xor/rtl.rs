//! The values that the Verilog templates of `xor` print.

use askama::Template;

use super::design::Xor;
use crate::rtl::{Module, bits_for, literal, range, spread, wrap};

#[derive(Template)]
#[template(path = "rtl/xor.v", syntax = "hdl")]
struct XorView<'a> {
    name: &'a str,
    channels: usize,
    block_width: usize,
    blocks: usize,
    fixed_width: bool,
    /// The XOR expression for each bit of the code, and for each chain.
    code: Vec<String>,
    chains: Vec<String>,
}

#[derive(Template)]
#[template(path = "rtl/xor_stepper.v", syntax = "hdl")]
struct Stepper<'a> {
    name: &'a str,
    control: usize,
    factors: &'a [usize],
    blocks: usize,
    block_bits: usize,
    first_block: usize,
    /// The number of slices after the first.
    slices: usize,
    slice_bits: usize,
}

pub fn modules(design: &Xor, name: &str) -> Vec<Module> {
    let (network, fixed_width) = (&design.network, design.is_fixed_width());
    let gates = network.gates();
    let (code, chains) = gates.split_at(network.control.len());
    let (blocks, last) = (network.blocks(), design.positions - 1);
    let top = XorView {
        name,
        channels: network.channels,
        block_width: network.block_width(),
        blocks,
        fixed_width,
        code: code.iter().map(|inputs| gate("scan_in", inputs)).collect(),
        chains: chains.iter().map(|inputs| gate("word", inputs)).collect(),
    };
    let stepper = Stepper {
        name,
        control: network.control.len(),
        factors: &design.factors.of_code,
        blocks,
        block_bits: bits_for(blocks),
        first_block: last % blocks,
        slices: last / blocks,
        slice_bits: bits_for(last / blocks + 1),
    };
    let stepper = (!fixed_width).then(|| Module::new(name, "stepper", &stepper));
    [Module::new(name, "decompressor", &top)].into_iter().chain(stepper).collect()
}

fn gate(word: &str, inputs: &[usize]) -> String {
    wrap(inputs.iter().map(|channel| format!("{word}[{channel}]")), " ^", 21)
}
