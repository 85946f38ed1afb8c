//! The decoder's Verilog, and its area.

use askama::Template;
use itertools::Itertools;

use crate::rtl::{Gates, Module, bits_for, literal, range, select};

#[derive(Template)]
#[template(path = "rtl/mdc.v", syntax = "hdl")]
struct MdcView<'a> {
    name: &'a str,
    title: String,
    chains: usize,
    segments: usize,
    state_bits: usize,
    layers: Vec<Layer>,
}

/// One layer. Its group consists of `parts` groups of the next layer, or of `parts` raw bits.
struct Layer {
    /// Layers are numbered from 1.
    number: usize,
    size: usize,
    parts: usize,
    part_size: usize,
    count_bits: usize,
    /// What its parts are called in the Verilog: `layer2`, or `raw`.
    part: String,
    is_last: bool,
}

fn layers(sizes: &[usize]) -> Vec<Layer> {
    let one = |(index, &size): (usize, &usize)| {
        let (part_size, part) = match sizes.get(index + 1) {
            Some(&next) => (next, format!("layer{}", index + 2)),
            None => (1, "raw".into()),
        };
        let (parts, is_last) = (size / part_size, index + 1 == sizes.len());
        Layer {
            number: index + 1,
            size,
            parts,
            part_size,
            count_bits: bits_for(parts),
            part,
            is_last,
        }
    };
    sizes.iter().enumerate().map(one).collect()
}

pub fn module(name: &str, sizes: &[usize], segments: usize) -> Module {
    let (title, state_bits) = (sizes.iter().join("-"), bits_for(sizes.len() + 1));
    let view =
        MdcView { name, title, chains: sizes[0], segments, state_bits, layers: layers(sizes) };
    Module::new(name, "decompressor", &view)
}

/// Buffer bits past the last segment drive nothing, and synthesis drops them.
pub fn gates(sizes: &[usize], segments: usize) -> Gates {
    let counted = layers(sizes).into_iter().filter(|layer| layer.parts > 1);
    let control = Gates {
        flops: bits_for(sizes.len() + 1) as f64,
        nands: 4.0 + 6.5 * sizes.len() as f64,
        ..Gates::default()
    };
    Gates::register(segments)
        + counted.map(|layer| Gates::counter(layer.count_bits)).sum()
        + control
}
