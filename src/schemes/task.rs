//! The solver interface: the task that a solver gets, and the candidates that it returns.

use std::ops::RangeInclusive;

use super::core::Core;
use super::fill::Fill;
use super::traits::Decompressor;
use crate::base::Result;
use crate::cube::Cube;
use crate::dft::{ChainPlan, MAX_PINS, Order};
use crate::formats::settings::Given;
use crate::shell::AreaLimit;

/// The cells that a solver may fill in all while it checks candidates against a peak power limit.
/// It only bounds the work, and was not swept.
pub const PEAK_CHECK_CELLS: usize = 1 << 26;

/// The share of the tester bits that one more channel must save. It keeps the noise of a sample from
/// spending pins.
const CHANNEL_PRICE: f64 = 0.01;

/// The cubes, the parameters that all schemes share, and the limits.
#[derive(Clone)]
pub struct Task<'a> {
    pub cells: usize,
    pub cores: &'a [Core],
    /// The cores' cubes, joined as [`Core::side_by_side`] aligns them.
    pub cubes: &'a [Cube],
    /// Whether the cubes are only samples, because ATPG will generate the real ones for the codec.
    pub samples: bool,
    /// With `samples`, at most as many single-fault cubes as the solver asked for.
    pub single_fault_cubes: &'a [Cube],
    /// A number for each cell's clock, if the chains are to keep each clock's cells together.
    pub cell_clocks: Option<&'a [usize]>,
    /// The path that chains in the order `placement` are cut from.
    pub cell_order: Option<&'a [usize]>,
    /// The cells of each instance of a module that the design repeats, in matching order.
    pub copies: &'a [Vec<usize>],
    pub chains: Option<Given<usize>>,
    pub order: Option<Given<Order>>,
    pub channels: Option<Given<usize>>,
    /// Under `tree`, this limits the number of leaves.
    pub max_chains: Given<usize>,
    pub max_channels: Given<usize>,
    pub area_limit: Option<&'a AreaLimit>,
    /// The share of the cells that may toggle in one shift.
    pub shift_limit: Option<f64>,
    /// Whether the solver should also return candidates that trade volume for time, power or area.
    pub wants_choice: bool,
    /// Whether a rough estimate is enough, because it only decides if the scheme is solved at all.
    pub is_screening: bool,
    /// What counts besides stimulus bits, if the objective is tester bits.
    pub prices: Option<Prices>,
    /// The config's format. An earlier one keeps the hardware that it had.
    pub format: usize,
    pub fill: Fill,
    pub seed: u64,
}

#[derive(Clone, Copy)]
pub struct Prices {
    /// What the pins and outputs of one pattern cost, in stimulus bits.
    pub pattern_bits: usize,
    /// The share by which one gate equivalent raises the cost.
    pub per_ge: f64,
}

impl Task<'_> {
    /// Whether the whole codec, with this decompressor, stays within the area limit.
    pub fn affords(&self, design: &dyn Decompressor) -> bool {
        self.area_limit.is_none_or(|limit| limit.allows(design.wiring(), design.gates()))
    }

    /// The cost of a test of `bits` stimulus bits for all the cubes, through this decompressor.
    pub fn price(&self, design: &dyn Decompressor, bits: usize) -> usize {
        let Some(Prices { pattern_bits, per_ge }) = self.prices else { return bits };
        let ge = self
            .area_limit
            .and_then(|it| it.total_ge(design.wiring(), design.gates()))
            .unwrap_or(0.0);
        let pins = CHANNEL_PRICE * design.wiring().channels as f64;
        ((bits + self.cubes.len() * pattern_bits) as f64 * (1.0 + per_ge * ge + pins)) as usize
    }

    /// Divides the design's cells into `count` balanced chains.
    pub fn chain_plan(&self, order: Order, count: usize) -> ChainPlan {
        match self.cell_order.filter(|_| order == Order::Placement) {
            Some(path) => ChainPlan::along(path, count),
            None => ChainPlan::of(order, self.cells, self.cell_clocks, count),
        }
    }

    pub fn follows_placement(&self) -> bool {
        self.order.as_deref() == Some(&Order::Placement)
    }

    /// The chain counts to try.
    pub fn chain_range(&self) -> RangeInclusive<usize> {
        given_or_up_to(&self.chains, self.max_chains.min(self.cells))
    }

    /// The channel counts to try.
    pub fn channel_range(&self) -> RangeInclusive<usize> {
        given_or_up_to(&self.channels, *self.max_channels)
    }

    /// The cells that may shift in one cycle. A response can toggle every one of them.
    pub fn max_shifting_cells(&self) -> usize {
        (self.shift_limit.unwrap_or(1.0) * self.cells as f64) as usize
    }

    pub fn orders(&self) -> Vec<Order> {
        self.order.as_ref().map_or(vec![Order::Interleaved, Order::Contiguous], |o| vec![o.value])
    }

    /// Fails if the chain count that `key` implies differs from `chains` or exceeds `max_chains`. A
    /// `max_chains` that the user did not give is ignored.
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

    /// Like [`Self::check_chains`], for the channel count that `key` implies.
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

    /// Up to `count` of the cubes, evenly spaced.
    pub fn sample(&self, count: usize) -> Vec<&Cube> {
        let count = count.clamp(1, self.cubes.len());
        (0..count).map(|i| &self.cubes[(2 * i + 1) * self.cubes.len() / (2 * count)]).collect()
    }
}

fn given_or_up_to(given: &Option<Given<usize>>, most: usize) -> RangeInclusive<usize> {
    given.as_ref().map_or(1..=most, |given| given.value..=given.value)
}

/// Chooses the hardware of one scheme. It holds the keys that the user gave for that scheme.
pub trait Solver: Send + Sync {
    /// Returns designs that have every given parameter, or an error for an invalid one.
    ///
    /// There is at least one design. The list includes the one with the least volume within the
    /// area limit, or else the smallest. With [`Task::wants_choice`], a few more trade volume for
    /// test time, power and area. If every key of [`Decompressor::settings`] is given, there is
    /// exactly one design, and it depends on neither the cubes nor the seed.
    fn solve(&self, task: &Task) -> Result<Vec<Candidate>>;

    /// How many single-fault cubes [`solve`](Self::solve) needs for this task.
    fn single_fault_cubes(&self, _task: &Task) -> usize {
        0
    }
}

pub struct Candidate {
    pub decompressor: Box<dyn Decompressor>,
    /// The solver's estimate of the stimulus bits for all cubes, including those in bypass.
    pub bits: usize,
}

#[cfg(test)]
impl<'a> Task<'a> {
    /// A task for one core, with no parameter given and no area limit.
    pub fn of(core: &'a Core, max_chains: usize) -> Self {
        Self {
            cells: core.cells.len(),
            cores: std::slice::from_ref(core),
            cubes: &core.cubes,
            samples: false,
            single_fault_cubes: &[],
            cell_clocks: None,
            cell_order: None,
            copies: &[],
            prices: None,
            format: 3,
            chains: None,
            order: None,
            channels: None,
            max_chains: Given::unplaced(max_chains),
            max_channels: Given::unplaced(8),
            area_limit: None,
            shift_limit: None,
            wants_choice: false,
            is_screening: false,
            fill: Fill::Aware,
            seed: 1,
        }
    }
}
