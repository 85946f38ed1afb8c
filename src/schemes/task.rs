//! What a solver is asked, and what it answers.

use std::ops::RangeInclusive;

use super::core::Core;
use super::fill::Fill;
use super::traits::Decompressor;
use crate::base::Result;
use crate::cube::Cube;
use crate::dft::{ChainPlan, MAX_PINS, Order};
use crate::formats::settings::Given;
use crate::shell::AreaLimit;

/// The cubes, the parameters that all schemes share, and the limits.
#[derive(Clone)]
pub struct Task<'a> {
    pub cells: usize,
    pub cores: &'a [Core],
    /// The cores' cubes side by side.
    pub cubes: &'a [Cube],
    /// Whether the cubes are only samples, and a generator will make the real ones through drafts.
    pub samples: bool,
    /// With samples: up to as many cubes as the solver asked for, each a test of one fault.
    pub single_fault_cubes: &'a [Cube],
    pub chains: Option<Given<usize>>,
    pub order: Option<Given<Order>>,
    pub channels: Option<Given<usize>>,
    /// Leaves, for a tree.
    pub max_chains: Given<usize>,
    pub max_channels: Given<usize>,
    pub area_limit: Option<&'a AreaLimit>,
    /// The share of the cells that may toggle in one shift.
    pub shift_limit: Option<f64>,
    /// Whether more than the least volume matters.
    pub wants_choice: bool,
    pub fill: Fill,
    pub seed: u64,
}

impl Task<'_> {
    /// Whether the whole codec around a decompressor keeps to the limit on area.
    pub fn affords(&self, design: &dyn Decompressor) -> bool {
        self.area_limit.is_none_or(|limit| limit.allows(design.wiring(), design.gates()))
    }

    /// The design's cells in `count` chains.
    pub fn chain_plan(&self, order: Order, count: usize) -> ChainPlan {
        ChainPlan::balanced(order, self.cells, count)
    }

    /// The chain counts to try.
    pub fn chain_range(&self) -> RangeInclusive<usize> {
        given_or_up_to(&self.chains, self.max_chains.min(self.cells))
    }

    /// The channel counts to try.
    pub fn channel_range(&self) -> RangeInclusive<usize> {
        given_or_up_to(&self.channels, *self.max_channels)
    }

    pub fn orders(&self) -> Vec<Order> {
        self.order.as_ref().map_or(vec![Order::Interleaved, Order::Contiguous], |o| vec![o.value])
    }

    /// Refuses a chain count that follows from `key` if it breaks a limit or `scan.chains`.
    /// A default limit yields.
    pub fn check_chains<T>(&self, chains: usize, key: &Given<T>) -> Result<()> {
        let rule = match &self.chains {
            Some(given) if given.value != chains => format!("`chains` is {}", given.value),
            _ if self.max_chains.place.is_some() && chains > *self.max_chains => {
                format!("`max_chains` is {}", *self.max_chains)
            }
            _ => return Ok(()),
        };
        let message = format!("this makes {chains} chains, but {rule}");
        Err(key.refuse(message, "change one of the two, or leave it out").into())
    }

    /// The same for a channel count that follows from `key`.
    pub fn check_channels<T>(&self, channels: usize, key: &Given<T>) -> Result<usize> {
        let rule = match &self.channels {
            Some(given) if given.value != channels => format!("`channels` is {}", given.value),
            _ if channels > MAX_PINS => format!("a codec has at most {MAX_PINS}"),
            _ if self.max_channels.place.is_some() && channels > *self.max_channels => {
                format!("`max_channels` is {}", *self.max_channels)
            }
            _ => return Ok(channels),
        };
        let message = format!("this takes {channels} channels, but {rule}");
        Err(key.refuse(message, "change one of the two, or leave it out").into())
    }

    /// Up to `count` of the cubes, spread evenly over them.
    pub fn sample(&self, count: usize) -> Vec<&Cube> {
        let count = count.clamp(1, self.cubes.len());
        (0..count).map(|i| &self.cubes[(2 * i + 1) * self.cubes.len() / (2 * count)]).collect()
    }
}

fn given_or_up_to(given: &Option<Given<usize>>, most: usize) -> RangeInclusive<usize> {
    given.as_ref().map_or(1..=most, |given| given.value..=given.value)
}

/// A scheme with the keys that the user gave it.
pub trait Solver: Send + Sync {
    /// Designs that obey every given parameter, or the rule that one of those breaks.
    ///
    /// There is at least one. Among them is the best for volume that [`Task::affords`], or the
    /// smallest if it affords none. If [`Task::wants_choice`], a few more trade volume for test
    /// time, power and area. With every key of [`Decompressor::settings`] given, the one design
    /// depends on neither the cubes nor the seed.
    fn solve(&self, task: &Task) -> Result<Vec<Candidate>>;

    /// How many single-fault cubes [`solve`](Self::solve) wants for a design of so many cells.
    fn single_fault_cubes(&self, _cells: usize) -> usize {
        0
    }
}

pub struct Candidate {
    pub decompressor: Box<dyn Decompressor>,
    /// The stimulus for all cubes, bypass included, as well as the solver knows it.
    pub bits: usize,
}

#[cfg(test)]
impl<'a> Task<'a> {
    /// One core, with nothing given and no limit on area.
    pub fn of(core: &'a Core, max_chains: usize) -> Self {
        Self {
            cells: core.cells.len(),
            cores: std::slice::from_ref(core),
            cubes: &core.cubes,
            samples: false,
            single_fault_cubes: &[],
            chains: None,
            order: None,
            channels: None,
            max_chains: Given::unplaced(max_chains),
            max_channels: Given::unplaced(8),
            area_limit: None,
            shift_limit: None,
            wants_choice: false,
            fill: Fill::Aware,
            seed: 1,
        }
    }
}
