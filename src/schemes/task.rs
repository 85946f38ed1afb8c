//! What a solver is asked, and what it answers.

use std::ops::{Range, RangeInclusive};

use crate::base::Result;
use crate::cube::Cube;
use crate::formats::settings::{Given, OneOf};
use crate::power::Fill;
use crate::scan::{MAX_PINS, Order};
use super::traits::Decompressor;

/// A part of the design with cubes of its own. A lone cube file or netlist is one core.
#[derive(Clone, Debug)]
pub struct Core {
    pub name: String,
    pub cells: Range<usize>,
    /// As wide as `cells`.
    pub cubes: Vec<Cube>,
    /// Never cut or tapped.
    pub protected: bool,
}

impl Core {
    /// Pattern `i` takes cube `i` of each core that has one.
    pub fn side_by_side(cores: &[Self]) -> Vec<Vec<Option<usize>>> {
        let count = cores.iter().map(|core| core.cubes.len()).max().unwrap_or(0);
        let row = |i: usize| cores.iter().map(|core| (i < core.cubes.len()).then_some(i)).collect();
        (0..count).map(row).collect()
    }

    /// One cube over all cells, from the chosen cube of each core.
    pub fn join(cores: &[Self], row: &[Option<usize>]) -> Cube {
        let mut joined = Cube::open(cores.last().map_or(0, |core| core.cells.end));
        for (core, cube) in cores.iter().zip(row) {
            for (cell, value) in cube.iter().flat_map(|&cube| core.cubes[cube].care_bits()) {
                joined.set(core.cells.start + cell, Some(value));
            }
        }
        joined
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Objective {
    Volume,
    Time,
    Power,
    Area,
}

impl Objective {
    pub const WORDS: OneOf<'static, Self> = OneOf(&[
        ("volume", Self::Volume),
        ("time", Self::Time),
        ("power", Self::Power),
        ("area", Self::Area),
    ]);
}

/// The cubes, the parameters that all schemes share, and the limits.
#[derive(Clone)]
pub struct Task<'a> {
    pub cells: usize,
    pub cores: &'a [Core],
    /// The cores' cubes side by side.
    pub cubes: &'a [Cube],
    /// Whether the cubes are only samples, and a generator will make the real ones through drafts.
    pub samples: bool,
    /// With samples: up to so many tests of single faults, which no compaction has made dense.
    pub lone_tests: &'a (dyn Fn(usize) -> Vec<Cube> + Sync),
    pub chains: Option<Given<usize>>,
    pub order: Option<Given<Order>>,
    pub channels: Option<Given<usize>>,
    /// Leaves, for a tree.
    pub max_chains: Given<usize>,
    pub max_channels: Given<usize>,
    /// Whether the whole codec around a decompressor keeps to the limit on area.
    pub affords: &'a (dyn Fn(&dyn Decompressor) -> bool + Sync),
    /// The share of the cells that may toggle in one shift.
    pub shift_limit: Option<f64>,
    /// Whether more than the least volume matters.
    pub wants_choice: bool,
    pub fill: Fill,
    pub seed: u64,
}

impl Task<'_> {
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
            lone_tests: &|_| Vec::new(),
            chains: None,
            order: None,
            channels: None,
            max_chains: Given::unplaced(max_chains),
            max_channels: Given::unplaced(8),
            affords: &|_| true,
            shift_limit: None,
            wants_choice: false,
            fill: Fill::Aware,
            seed: 1,
        }
    }
}

#[cfg(test)]
impl Core {
    pub fn of(cubes: Vec<Cube>) -> Self {
        Self { name: "core".into(), cells: 0..cubes[0].width(), cubes, protected: false }
    }
}
