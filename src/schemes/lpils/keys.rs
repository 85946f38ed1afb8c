//! Reads and checks the keys of `lpils`.

use std::ops::RangeInclusive;

use crate::base::Result;
use crate::dft::{MAX_CHAINS, MAX_PINS};
use crate::formats::settings::{Flag, Given, ListOf, Section, Whole};
use crate::schemes::task::{Solver, Task};

pub struct LpilsKeys {
    pub block: Option<Given<usize>>,
    pub low_power: bool,
    pub groups: Option<Given<Vec<usize>>>,
}

pub fn read(codec: &mut Section) -> Box<dyn Solver> {
    let help = "the cells in a block; the last block of a chain also takes those left over";
    let block = codec.get("block", help, Whole(1..=u32::MAX as usize));
    let help = "false gives plain Illinois scan, with no blocks and no `scan_lpwr`";
    let low_power = codec.value("low_power", help, Flag).unwrap_or(true);
    let help = "the channel of each chain, counting from 0, such as [0, 1, 1, 0]";
    let groups = codec.get("groups", help, ListOf(Whole(0..=MAX_PINS - 1)));
    if let Some(groups) = &groups {
        let idle = (0..channels(groups)).find(|channel| !groups.contains(channel));
        if !(1..=MAX_CHAINS).contains(&groups.len()) {
            codec.refuse(
                groups.refuse(format!("`groups` must list 1 to {MAX_CHAINS} chains"), help),
            );
        } else if let Some(idle) = idle {
            let remedy = "number the channels from 0, with no gap";
            codec.refuse(groups.refuse(format!("channel {idle} has no reference chain"), remedy));
        }
    }
    Box::new(LpilsKeys { block, low_power, groups })
}

fn channels(groups: &[usize]) -> usize {
    groups.iter().max().map_or(0, |last| last + 1)
}

impl LpilsKeys {
    /// The ranges of chain counts and channel counts that the given parameters allow.
    pub fn ranges(&self, task: &Task) -> Result<[RangeInclusive<usize>; 2]> {
        let (mut chains, mut pins) = (task.chain_range(), task.channel_range());
        if let Some(groups) = &self.groups {
            task.check_chains(groups.len(), groups)?;
            let count = task.check_channels(channels(groups), groups)?;
            (chains, pins) = (groups.len()..=groups.len(), count..=count);
        } else if let Some(channels) =
            task.channels.as_ref().filter(|given| given.value > *chains.end())
        {
            if task.check_chains(channels.value, channels).is_err() {
                let rule = format!(
                    "each channel needs a reference chain, but there are {} chains at most",
                    chains.end()
                );
                return Err(channels.refuse(rule, "take fewer channels, or more chains").into());
            }
            chains = channels.value..=channels.value;
        }
        let (fewest, mut most) = (*chains.start().max(pins.start()), *chains.end());
        if let Some(block) = &self.block {
            let longest = task.cells.div_ceil(fewest);
            if block.value > longest {
                let rule =
                    format!("a block of {} is longer than its chain of {longest}", block.value);
                let remedy = format!("make `block` {longest} at most, or take fewer chains");
                return Err(block.refuse(rule, remedy).into());
            }
            let holds_it = |&chains: &usize| task.cells.div_ceil(chains) >= block.value;
            most = (fewest..=most).rfind(holds_it).unwrap_or(fewest);
        }
        Ok([fewest..=most, pins])
    }
}
