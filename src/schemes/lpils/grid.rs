//! The structure of an `lpils` design: its chains, their channels and their blocks.

use std::ops::Range;
use std::sync::Arc;

use crate::design::ModePin;
use crate::dft::{ChainPlan, Segment, SegmentInput, Wiring};

pub const MODE_PIN: ModePin =
    ModePin { name: "scan_lpwr", effect: "feeds zeros to the shared chains" };

/// The parameters of a design.
#[derive(Clone, Debug)]
pub struct Grid {
    /// Many candidates share one chain plan.
    pub plan: Arc<ChainPlan>,
    pub channels: usize,
    /// The channel of each chain. The first chain of a channel is its reference chain.
    pub groups: Vec<usize>,
    /// The cells in a block, or `None` for plain Illinois scan.
    pub block: Option<usize>,
}

pub struct BroadcastChain {
    pub channel: usize,
    /// Its cells, starting at the scan-in end.
    pub cells: Vec<usize>,
    /// The segment numbers of its blocks.
    pub blocks: Range<usize>,
    /// The reference chain that it copies from, if it is a shared chain.
    pub reference: Option<usize>,
}

impl Grid {
    /// The length of the longest chain, which is also the number of shifts in a load.
    pub fn depth(&self) -> usize {
        self.plan.depth()
    }

    pub fn load_bits(&self) -> usize {
        self.channels * self.depth()
    }

    /// The depth at which the last block starts, which is also the number of shifts with
    /// `scan_lpwr` at 1. The last block includes any remaining cells.
    pub fn last_block(&self) -> usize {
        self.block.map_or(0, |block| (self.depth() / block - 1) * block)
    }

    /// The range of depths of each block in a chain of `length` cells.
    pub fn blocks(&self, length: usize) -> impl Iterator<Item = Range<usize>> + use<> {
        let (last, block) = (self.last_block(), self.block.unwrap_or(1));
        let whole =
            (0..last.min(length)).step_by(block).map(move |start| start..length.min(start + block));
        whole.chain((last < length).then_some(last..length))
    }

    pub fn chains(&self) -> Vec<BroadcastChain> {
        let (mut first, mut end) = (vec![None; self.channels], 0);
        let one = |(index, (cells, &channel)): (usize, (Vec<usize>, &usize))| {
            let blocks = end..end + self.blocks(cells.len()).count();
            end = blocks.end;
            let reference = self.block.and(first[channel]);
            first[channel].get_or_insert(index);
            BroadcastChain { channel, cells, blocks, reference }
        };
        self.plan.chains().iter().cloned().zip(&self.groups).enumerate().map(one).collect()
    }

    pub fn wiring(&self, chains: &[BroadcastChain]) -> Wiring {
        let mut segments = Vec::new();
        for chain in chains {
            for (places, segment) in self.blocks(chain.cells.len()).zip(chain.blocks.clone()) {
                let origin = match (chain.reference, places.start) {
                    (None, 0) => SegmentInput::Channel(chain.channel),
                    (None, _) => SegmentInput::Segment(segment - 1),
                    (Some(_), 0) => SegmentInput::Gated(chain.channel),
                    (Some(_), _) => SegmentInput::Mux(segment - 1),
                };
                let (cells, leaf) = (chain.cells[places].to_vec(), segment + 1 == chain.blocks.end);
                segments.push(Segment { cells, origin, hold_group: None, leaf });
            }
        }
        Wiring { mode_pin: self.block.map(|_| MODE_PIN), ..Wiring::new(segments, self.channels) }
    }
}
