//! Encodes cubes in batches: orders them, chooses the copies and fills the raw bits.

use rayon::prelude::*;

use super::fill::fill;
use super::lookahead::Effort;
use super::order::order;
use super::parse::Parse;
use super::stream::SliceLayout;
use crate::base::{Random, seeded};
use crate::cube::{Bits, Cube};
use crate::schemes::fill::Fill;
use crate::schemes::load::{Encoded, Load};

/// The most cubes and cells in one batch. They bound memory, and the quadratic work of ordering.
const BATCH_CUBES: usize = 1024;
const BATCH_CELLS: usize = 1 << 22;

/// With more care bits than this, the thorough search would take many seconds.
const THOROUGH_CARE_BITS: usize = 1 << 20;

/// Consecutive loads, as a parse whose raw bits have been filled.
pub struct Loads<'a> {
    parse: Parse<'a>,
    raw: Vec<bool>,
    slices: usize,
}

impl<'a> Loads<'a> {
    pub fn new(parse: Parse<'a>, slices: usize, kind: Fill, random: &mut Random) -> Self {
        Self { raw: fill(&parse, slices, kind, random), parse, slices }
    }

    pub fn code(&self, load: usize) -> Load {
        let mut code = Bits::new();
        for slice in load * self.slices..(load + 1) * self.slices {
            self.parse.write(0, slice, &self.raw, &mut code);
        }
        Load::from_bits(1, code)
    }

    /// The values that the first load puts in the cells.
    pub fn cells(&self, layout: &SliceLayout) -> Cube {
        let runs = self.parse.spread(self.raw.clone());
        let slice = |&run: &u32| &runs[run as usize * layout.chains..][..layout.chains];
        let stream =
            self.parse.runs[0][..self.slices].iter().map(slice).collect::<Vec<_>>().concat();
        (0..layout.cells()).map(|cell| Some(stream[layout.position(cell)])).collect()
    }

    /// The peak toggles in one shift if every response is 0. The peak is in a load's last shift.
    pub fn peak(&self) -> usize {
        let (runs, chains) = (self.parse.spread(self.raw.clone()), self.parse.layers[0]);
        let slice = |run: u32| &runs[run as usize * chains..][..chains];
        let changes = |pair: &[u32]| {
            slice(pair[0]).iter().zip(slice(pair[1])).filter(|(a, b)| a != b).count()
        };
        let toggles = |load: &[u32]| {
            let inside = load.windows(2).filter(|pair| pair[0] != pair[1]).map(changes);
            slice(load[0]).iter().filter(|&&bit| bit).count() + inside.sum::<usize>()
        };
        self.parse.runs[0].chunks(self.slices).map(toggles).max().unwrap_or(0)
    }
}

/// Encodes whole sets of cubes for one buffer.
#[derive(Clone, Copy)]
pub struct BatchEncoder<'a> {
    pub layout: &'a SliceLayout,
    pub layers: &'a [usize],
    pub fill: Fill,
    pub seed: u64,
}

impl BatchEncoder<'_> {
    pub fn encode(self, cubes: &[&Cube]) -> Vec<Encoded> {
        let batches = self.batches(cubes, |order, loads| {
            let one = |(at, cube)| Encoded { cube, load: Ok(loads.code(at)) };
            order.into_iter().enumerate().map(one).collect::<Vec<_>>()
        });
        batches.into_iter().flatten().collect()
    }

    /// See [`Loads::peak`].
    pub fn peak(self, cubes: &[&Cube]) -> usize {
        self.batches(cubes, |_, loads| loads.peak()).into_iter().max().unwrap_or(0)
    }

    /// Calls `view` for each batch with its cubes, in the order they are applied, and their loads.
    fn batches<T: Send>(
        self,
        cubes: &[&Cube],
        view: impl Fn(Vec<usize>, Loads) -> T + Sync,
    ) -> Vec<T> {
        let care_bits: usize = cubes.iter().map(|cube| cube.care_count()).sum();
        let effort = if care_bits <= THOROUGH_CARE_BITS { Effort::THOROUGH } else { Effort::QUICK };
        let most = (BATCH_CELLS / self.layout.bits()).clamp(1, BATCH_CUBES);
        let size = cubes.len().div_ceil(cubes.len().div_ceil(most).max(1)).max(1);
        let one = |(batch, cubes): (usize, &[&Cube])| {
            let order = order(self.layout, cubes);
            let ordered: Vec<_> = order.iter().map(|&cube| cubes[cube]).collect();
            let parse = Parse::new(&self.layout.stream(&ordered), self.layers, effort);
            let random = &mut seeded(self.seed, batch as u64);
            let loads = Loads::new(parse, self.layout.slices, self.fill, random);
            view(order.iter().map(|cube| batch * size + cube).collect(), loads)
        };
        cubes.par_chunks(size).enumerate().map(one).collect()
    }
}
