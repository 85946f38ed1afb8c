//! Chooses N, p, the chains and the factors on an untuned network, and then tunes the network.

use itertools::Itertools;
use rayon::prelude::*;

use super::design::Xor;
use super::equations::{BlockCube, Equations};
use super::keys::XorKeys;
use super::network::XorNetwork;
use super::{encode, factors, tune};
use crate::base::{Result, seeded};
use crate::cube::Cube;
use crate::dft::Order;
use crate::formats::settings::Given;
use crate::schemes::descent::{Excess, descend, descending, variants};
use crate::schemes::task::{Candidate, Solver, Task};
use crate::schemes::traits::Decompressor;

/// The widths of the control code to try, the one most likely to win first.
const CONTROLS: [usize; 5] = [3, 2, 4, 1, 0];

/// The cube cells in the sample that rates each design, and in the one that tunes the best. In the
/// sweep, halving or doubling either cost at most 0.4% more stimulus, within the noise.
const SEARCH_CELLS: usize = 150_000;
const TUNING_CELLS: usize = 600_000;

/// A longer cube is sampled only over about this many cells, so a sample still has several cubes.
const STRETCH_CELLS: usize = 16_384;

/// Tuning reads about this many care bits and blocks, or stops at a pass that saves less than one
/// part in `MIN_GAIN_DIVISOR`. In the sweep, neither moved stimulus by more than 0.2%.
const TUNING_WORK: usize = 400_000;
const MIN_GAIN_DIVISOR: usize = 500;

/// Fewer chains than this are always searched. It was not swept: it is above the default limit of
/// every ISCAS circuit, where the search does well from any start.
const MANY_CHAINS: usize = 256;

/// The cell order, control bits, channels and chains, and 1 to start from a broadcast network.
type XorParameters = [usize; 5];

const CHANNELS: usize = 2;
const CHAINS: usize = 3;

struct XorSearch<'a> {
    keys: &'a XorKeys,
    task: &'a Task<'a>,
    orders: Vec<Order>,
}

impl Solver for XorKeys {
    fn solve(&self, task: &Task) -> Result<Vec<Candidate>> {
        let search = XorSearch { keys: self, task, orders: task.orders() };
        let mut value_lists = search.value_lists()?;
        search.drop_unaffordable_chains(&mut value_lists);
        let best = descend(&value_lists, |choice| search.rank(choice));
        let untuned = search.build(best)?;
        let excess = search.excess(&untuned);
        let tuned = search.tuned(&untuned).filter(|tuned| search.excess(tuned) <= excess);
        let mut designs = vec![tuned.unwrap_or(untuned)];
        if task.wants_choice {
            // Fewer chains save area and power, and fewer channels save pins.
            let others = variants(&value_lists, best, &[CHAINS, CHANNELS]);
            designs.extend(others.into_iter().flat_map(|choice| search.build(choice)));
        }
        let candidate = |design| Candidate {
            bits: search.bits(&design, TUNING_CELLS),
            decompressor: Box::new(design),
        };
        Ok(designs.into_iter().map(candidate).collect())
    }
}

impl XorSearch<'_> {
    fn value_lists(&self) -> Result<[Vec<usize>; 5]> {
        let (keys, task) = (self.keys, self.task);
        let controls = keys.control.as_ref().map_or(CONTROLS.to_vec(), |given| vec![given.value]);
        let mut channels = descending(*task.channel_range().end(), *task.channel_range().start());
        let mut chains = descending(*task.chain_range().end(), *task.chain_range().start());
        if let Some(network) = &keys.network {
            let used = network.iter().fold(1, |all, row| all | row).ilog2() as usize + 1;
            let count = task.channels.as_ref().map_or(used, |given| given.value.max(used));
            channels = vec![task.check_channels(count, network)?];
            chains = vec![network.len() - controls[0]];
            task.check_chains(chains[0], network)?;
        } else if let Some(control) = keys.control.as_ref().filter(|p| p.value >= channels[0]) {
            let rule = format!(
                "the control bits take all {} channels, and leave none for data",
                channels[0]
            );
            return Err(control.refuse(rule, "give more channels, or fewer control bits").into());
        }
        let starts = if keys.network.is_some() { vec![0] } else { vec![0, 1] };
        Ok([(0..self.orders.len()).collect(), controls, channels, chains, starts])
    }

    /// A search that starts far above the area limit first gives up its channels and control bits,
    /// and ends with many chains and little compression. So it starts at a count that fits.
    fn drop_unaffordable_chains(&self, value_lists: &mut [Vec<usize>; 5]) {
        while self.task.area_limit.is_some() && value_lists[CHAINS].get(1) >= Some(&MANY_CHAINS) {
            let first = self.build(value_lists.each_ref().map(|values| values[0]));
            if first.map_or(true, |design| self.task.affords(&design)) {
                break;
            }
            value_lists[CHAINS].remove(0);
        }
    }

    fn rank(&self, choice: XorParameters) -> Option<impl Ord + Copy + use<>> {
        let design = self.build(choice).ok()?;
        Some((self.excess(&design), self.bits(&design, SEARCH_CELLS), design.gates().ge() as usize))
    }

    fn excess(&self, design: &Xor) -> Excess {
        let shifting = design.factors.longest() * block_cells(self.task.cells, &design.network);
        Excess::of(self.task, design, shifting.min(self.task.cells))
    }

    fn sample(&self, cells: usize) -> Vec<&Cube> {
        self.task.sample(cells / self.task.cells.min(STRETCH_CELLS))
    }

    /// Estimates the stimulus bits for all cubes from a sample of about `cells` cells.
    fn bits(&self, design: &Xor, cells: usize) -> usize {
        let (sample, channels) = (self.sample(cells), design.network.channels);
        let cycles = |cube: &&Cube| {
            let path = encode::path(design, &design.care_blocks(cube));
            path.map_or(self.task.cells.div_ceil(channels), |path| path.len())
        };
        channels * sample.par_iter().map(cycles).sum::<usize>() * self.task.cubes.len()
            / sample.len()
    }

    /// The blocks of the sample cubes. Long cubes give only some slices, each at a different depth.
    fn stretches(&self, design: &Xor, cells: usize) -> Vec<BlockCube> {
        let (sample, blocks) = (self.sample(cells), design.equations.blocks);
        let length = STRETCH_CELLS.div_ceil(design.network.rows.len()) * blocks;
        let spare_slices = design.positions.saturating_sub(length) / blocks;
        let stretch = |(index, cube): (usize, &&Cube)| {
            let end = design.positions - blocks * (spare_slices * index / sample.len());
            design.care_blocks(cube)[end.saturating_sub(length)..end].to_vec()
        };
        sample.par_iter().enumerate().map(stretch).collect()
    }

    fn build(&self, choice: XorParameters) -> Result<Xor> {
        let (order, network) = (self.orders[choice[0]], self.network(choice)?);
        let with = |factors| {
            Xor::new(self.task.chain_plan(order, network.rows.len()), network.clone(), factors)
        };
        let Some(given) = &self.keys.factors else {
            let sample = self.stretches(&with(vec![1]), SEARCH_CELLS);
            return Ok(with(self.factors(&network, &sample)));
        };
        if let Some(factor) = given.iter().find(|&&factor| factor > network.blocks()) {
            let rule = format!(
                "a word loads at most one slice, but the factor {factor} exceeds its {} blocks of \
                 {} chains",
                network.blocks(),
                network.block_width()
            );
            return Err(given.refuse(rule, "lower the factor, or allow more chains").into());
        }
        Ok(with(given.value.clone()))
    }

    fn network(
        &self,
        [_, control, channels, chains, broadcast]: XorParameters,
    ) -> Result<XorNetwork> {
        let control = if self.keys.control.is_some() { control } else { control.min(channels / 2) };
        let given = self.keys.network.clone().unwrap_or(Given::unplaced(Vec::new()));
        let refuse =
            |rule: String| Err(given.refuse(rule, "correct `network`, or leave it out").into());
        if control >= channels {
            return refuse(format!(
                "the control bits take all {channels} channels, and leave none for data"
            ));
        }
        if self.keys.network.is_none() {
            let new = if broadcast == 1 { XorNetwork::broadcast } else { XorNetwork::mixed };
            return Ok(new(channels, control, self.whole_blocks(chains, channels - control)));
        }
        let (control, rows) = given.split_at(control);
        let network = XorNetwork { channels, control: control.to_vec(), rows: rows.to_vec() };
        if chains > self.task.cells {
            return refuse(format!("this makes {chains} chains of {} cells", self.task.cells));
        }
        let Some(block) = network.dependent_block() else { return Ok(network) };
        let (first, width) = (block * network.block_width(), network.block_width());
        refuse(format!(
            "the control rows and those of each block must be independent, and block {block} \
             (chains {first} to {}) breaks that rule",
            chains.min(first + width) - 1
        ))
    }

    /// Rounds `chains` down to whole blocks, since a partial block uses up as much of a factor.
    fn whole_blocks(&self, chains: usize, width: usize) -> usize {
        let needed = self.keys.factors.iter().flat_map(|given| given.iter().max()).next();
        let stays = self.task.chains.is_some()
            || chains >= self.task.cells
            || chains / width < needed.copied().unwrap_or(1);
        if stays { chains.min(self.task.cells) } else { chains / width * width }
    }

    fn factors(&self, network: &XorNetwork, sample: &[BlockCube]) -> Vec<usize> {
        let longest = match self.task.max_shifting_cells() {
            all if all >= self.task.cells => network.blocks(),
            some => (some / block_cells(self.task.cells, network)).clamp(1, network.blocks()),
        };
        // ATPG can make sparse loads that use a large factor, even if the samples do not.
        let top = if self.task.samples { longest } else { 1 };
        match 1 << network.control.len() {
            1 => vec![longest],
            count => factors::choose(&Equations::new(network), sample, count, top, longest),
        }
    }

    /// The best design that tuning finds, or `None` if it cannot improve on `design`.
    fn tuned(&self, design: &Xor) -> Option<Xor> {
        if self.keys.network.is_some() || self.task.is_screening {
            return None;
        }
        let sample = self.stretches(design, TUNING_CELLS);
        let work: u32 = sample.iter().flatten().map(|block| 1 + block.care.count_ones()).sum();
        let (mut network, mut factors) = (design.network.clone(), design.factors.of_code.clone());
        let (mut best, mut least) = (None, self.bits(design, TUNING_CELLS));
        for pass in 0..TUNING_WORK.div_ceil(work as usize) {
            let rising = factors.iter().copied().sorted().collect_vec();
            tune::pass(&mut network, &rising, &sample, &mut seeded(self.task.seed, pass as u64));
            if self.keys.factors.is_none() {
                factors = self.factors(&network, &sample);
            }
            let tuned = Xor::new(
                self.task.chain_plan(design.order, network.rows.len()),
                network.clone(),
                factors.clone(),
            );
            let bits = self.bits(&tuned, TUNING_CELLS);
            let gain = least.saturating_sub(bits);
            if gain > 0 {
                (best, least) = (Some(tuned), bits);
            }
            if gain <= least / MIN_GAIN_DIVISOR {
                break;
            }
        }
        best
    }
}

/// An upper bound on the cells in the chains of one block.
fn block_cells(cells: usize, network: &XorNetwork) -> usize {
    network.block_width() * cells.div_ceil(network.rows.len())
}
