//! The values that the Verilog templates of `tree` print.

use askama::Template;
use itertools::Itertools;

use super::code::{Code, text};
use super::design::Tree;
use super::layout::Branch;
use crate::rtl::{Module, bits_for, literal, range};

#[derive(Template)]
#[template(path = "rtl/tree.v", syntax = "hdl")]
struct TreeView<'a> {
    name: &'a str,
    channels: usize,
    depth: usize,
    shifts: usize,
    coded: bool,
    /// The counter's width and its last value, if any segment stops early.
    counter: Option<(usize, usize)>,
    /// The shift counts at which segments stop.
    stops: Vec<usize>,
    segments: Vec<SegmentView>,
}

struct SegmentView {
    source: String,
    shift: String,
    about: String,
}

#[derive(Template)]
#[template(path = "rtl/huffman.v", syntax = "hdl")]
struct DecoderView<'a> {
    name: &'a str,
    block: usize,
    phase_bits: usize,
    node_bits: usize,
    raw_bits: usize,
    /// Each word, padded, and its meaning.
    words: Vec<(String, String)>,
    edges: Vec<Edge>,
}

/// One step down the code tree.
struct Edge {
    node: usize,
    bit: u8,
    action: String,
    heard: String,
}

pub fn modules(tree: &Tree, name: &str) -> Vec<Module> {
    let stops = tree.stops();
    let view = TreeView {
        name,
        channels: tree.layout.channels,
        depth: tree.layout.depth,
        shifts: tree.shifts(),
        coded: tree.code.is_some(),
        counter: stops.last().map(|&last| (bits_for(last + 1), last)),
        segments: tree.branches.iter().map(|branch| segment(tree, branch)).collect(),
        stops,
    };
    let decoder = tree.code.iter().map(|code| Module::new(name, "huffman", &decoder(code, name)));
    [Module::new(name, "decompressor", &view)].into_iter().chain(decoder).collect()
}

fn segment(tree: &Tree, branch: &Branch) -> SegmentView {
    let (piece, (core, first)) = (&branch.piece, &tree.cores[branch.piece.core]);
    let (start, end) = (piece.cells.start - first, piece.cells.end - first);
    let core = match tree.cores.len() {
        1 => String::new(),
        _ => format!(" of {}", core.replace(|c: char| !c.is_ascii_alphanumeric(), "_")),
    };
    let leaf = if branch.leaf { "; a leaf" } else { "" };
    SegmentView {
        source: match branch.parent {
            Some(parent) => format!("seg_out[{parent}]"),
            None => format!("stream[{}]", piece.channel),
        },
        shift: match branch.rest {
            0 => "advance".into(),
            rest => format!("first_{}", tree.shifts() - rest),
        },
        about: format!("Cells {start} to {}{core}, from depth {}{leaf}.", end - 1, piece.depth),
    }
}

fn decoder<'a>(code: &Code, name: &'a str) -> DecoderView<'a> {
    let prefixes = code.words.iter().flat_map(|w| (0..w.bits.len()).map(|end| &w.bits[..end]));
    let nodes = prefixes.sorted_by_key(|prefix| (prefix.len(), *prefix)).dedup().collect_vec();
    let (node_bits, raw_bits) = (bits_for(nodes.len()), bits_for(code.block + 1));
    let edge = |((node, prefix), bit): ((usize, &&[bool]), bool)| {
        let heard = [prefix, &[bit][..]].concat();
        let action = match code.words.iter().find(|word| word.bits == heard).map(|word| word.block)
        {
            Some(Some(block)) => {
                format!("{{coded, block}} = {{1'b1, {}'b{}}}", code.block, code.text(block))
            }
            Some(None) => "escape = 1'b1".into(),
            None => {
                let next = nodes.iter().position(|node| *node == heard);
                format!("node_d = {}", literal(node_bits, next.expect("the code is complete")))
            }
        };
        Edge { node, bit: bit.into(), action, heard: text(&heard) }
    };
    let longest = code.words.iter().map(|word| word.bits.len()).max().unwrap_or(0);
    let words = code.words.iter().map(|word| {
        let meaning = word.block.map_or("a raw block follows".into(), |block| code.text(block));
        (format!("{:longest$}", text(&word.bits)), meaning)
    });
    DecoderView {
        name,
        block: code.block,
        phase_bits: bits_for(code.block),
        node_bits,
        raw_bits,
        words: words.collect(),
        edges: nodes.iter().enumerate().cartesian_product([false, true]).map(edge).collect(),
    }
}
