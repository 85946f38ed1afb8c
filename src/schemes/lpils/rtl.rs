//! The Verilog of the fan-out and its muxes, and their area.

use askama::Template;
use itertools::Itertools;

use super::grid::{BroadcastChain, Grid};
use crate::rtl::{Gates, Module, range, select};

#[derive(Template)]
#[template(path = "rtl/lpils.v", syntax = "hdl")]
struct LpilsView<'a> {
    name: &'a str,
    grid: &'a Grid,
    chains: usize,
    segments: usize,
    channels: Vec<Channel>,
}

struct Channel {
    number: usize,
    /// The number of blocks in its reference chain, and the expression that feeds them.
    blocks: usize,
    feed: String,
    lines: Vec<BlockFeed>,
}

/// What drives the blocks of one chain.
struct BlockFeed {
    chain: usize,
    target: String,
    /// For a shared chain, the inputs while `scan_lpwr` is 1.
    alone: Option<String>,
    feed: String,
}

/// The inputs of a chain's blocks when they are connected in series and fed by `first`.
fn serial(chain: &BroadcastChain, first: &str) -> String {
    match chain.blocks.len() {
        1 => first.into(),
        _ => {
            format!("{{{}, {first}}}", select("seg_out", chain.blocks.start..chain.blocks.end - 1))
        }
    }
}

fn channel(number: usize, chains: &[BroadcastChain]) -> Option<Channel> {
    let members = chains.iter().enumerate().filter(|(_, chain)| chain.channel == number);
    let (first, feed) = (members.clone().next()?.1, format!("feed{number}"));
    let line = |(index, chain): (usize, &BroadcastChain)| BlockFeed {
        chain: index,
        target: select("seg_in", chain.blocks.clone()),
        alone: chain.reference.map(|_| serial(chain, "1'b0")),
        feed: match chain.blocks.len() {
            fewer if fewer < first.blocks.len() => select(&feed, 0..fewer),
            _ => feed.clone(),
        },
    };
    let (lines, feed) = (members.map(line).collect(), serial(first, &format!("scan_in[{number}]")));
    Some(Channel { number, blocks: first.blocks.len(), feed, lines })
}

pub fn module(name: &str, grid: &Grid, chains: &[BroadcastChain]) -> Module {
    let channels = (0..grid.channels).filter_map(|number| channel(number, chains)).collect();
    let segments = chains.iter().map(|chain| chain.blocks.len()).sum();
    Module::new(
        name,
        "decompressor",
        &LpilsView { name, grid, chains: chains.len(), segments, channels },
    )
}

/// The channel and block index of each mux. Every shared block but a chain's first has one.
pub fn muxes(chains: &[BroadcastChain]) -> impl Iterator<Item = (usize, usize)> {
    let shared = chains.iter().filter(|chain| chain.reference.is_some());
    shared.flat_map(|chain| (1..chain.blocks.len()).map(|block| (chain.channel, block)))
}

/// Synthesis merges most of the gate that zeroes a channel's first blocks into the bypass muxes.
pub fn gates(chains: &[BroadcastChain]) -> Gates {
    let gated = chains.iter().filter_map(|chain| chain.reference).unique().count();
    let fans =
        muxes(chains).sorted().dedup_with_count().map(|(count, _)| Gates::muxes_on_one_net(count));
    fans.sum::<Gates>() + Gates { nands: 0.33 * gated as f64, ..Gates::default() }
}
