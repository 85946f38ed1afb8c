//! Encodes cubes as broadcast loads, and fills them for the fewest shift toggles.

use super::grid::{BroadcastChain, Grid};
use crate::base::Random;
use crate::cube::{Bits, Cube};
use crate::schemes::fill::Fill;
use crate::schemes::load::{Filled, Load};
use crate::schemes::traits::{ImpliedValue, IncrementalEncoder};

/// The encoder's view of a design. A slot is one bit of a load. Slots are numbered channel by
/// channel, and within a channel from the scan-in end of its chains.
pub struct Slots {
    of_cell: Vec<u32>,
    stretches: Vec<Stretch>,
    costs: Vec<ToggleCost>,
    depth: usize,
    mode_periods: usize,
}

/// The cell toggles that one slot can cause.
#[derive(Clone, Copy, Default)]
struct ToggleCost {
    /// The toggles if it differs from the slot sent before it.
    change: u64,
    /// The toggles if it is 1, in the blocks where it is the first bit after the zeros.
    one: u64,
}

/// Cells that act as one shift register during a load: a whole chain, or a block of a shared chain.
struct Stretch {
    /// The slot of its first cell.
    slot: usize,
    cells: usize,
    /// It takes zeros first, and data only in this many final shifts.
    shifts: usize,
}

impl Slots {
    pub fn new(grid: &Grid, chains: &[BroadcastChain]) -> Self {
        let (depth, mode_periods) = (grid.depth(), grid.last_block());
        let (mut of_cell, mut stretches) = (vec![0; grid.plan.cells()], Vec::new());
        for chain in chains {
            let (slot, cells) = (chain.channel * depth, chain.cells.len());
            chain.cells.iter().zip(slot..).for_each(|(&cell, slot)| of_cell[cell] = slot as u32);
            match chain.reference {
                None => stretches.push(Stretch { slot, cells, shifts: depth }),
                Some(_) => stretches.extend(grid.blocks(cells).map(|block| Stretch {
                    slot: slot + block.start,
                    cells: block.len(),
                    shifts: depth - mode_periods,
                })),
            }
        }
        let mut costs = vec![ToggleCost::default(); grid.load_bits()];
        for &Stretch { slot, cells, shifts } in &stretches {
            for (cost, passed) in costs[slot..][..shifts].iter_mut().zip(1..) {
                let toggles = if passed == shifts { &mut cost.one } else { &mut cost.change };
                *toggles += passed.min(cells) as u64;
            }
        }
        Self { of_cell, stretches, costs, depth, mode_periods }
    }

    /// The most cells that toggle in one shift of a load, if every response is 0.
    pub fn peak(&self, bits: &[bool]) -> usize {
        let mut changes_before = vec![0];
        for (slot, pair) in bits.windows(2).enumerate() {
            changes_before.push(changes_before[slot] + usize::from(pair[0] != pair[1]));
        }
        let mut toggles = vec![0; self.depth];
        for &Stretch { slot, cells, shifts } in &self.stretches {
            let first_sent = slot + shifts - 1;
            // With `left` shifts to come, the stretch holds the slots from `slot + left` on.
            for (left, toggles) in toggles[..shifts].iter_mut().enumerate() {
                let (from, to) = (slot + left, slot + left + cells);
                *toggles += changes_before[to.min(first_sent)] - changes_before[from];
                *toggles += usize::from(first_sent < to && bits[first_sent]);
            }
        }
        toggles.into_iter().max().unwrap_or(0)
    }

    pub fn load(&self, bits: &[bool]) -> Load {
        let word = |place| bits[place..].iter().step_by(self.depth);
        let words: Bits = (0..self.depth).rev().flat_map(word).collect();
        let mut load = Load::from_bits(bits.len() / self.depth, words);
        load.mode_periods = self.mode_periods;
        load
    }

    pub fn encoder(&self) -> LpilsEncoder<'_> {
        LpilsEncoder { slots: self, wanted: Cube::open(self.costs.len()) }
    }

    /// An encoder that holds `cube`, or `None` if two chains on one channel conflict.
    pub fn encoder_for(&self, cube: &Cube) -> Option<LpilsEncoder<'_>> {
        let mut encoder = self.encoder();
        cube.care_bits().all(|bit| encoder.add(&[bit], usize::MAX)).then_some(encoder)
    }
}

/// Every load has the same length, and a cube fits unless it needs both values in one slot.
#[derive(Clone)]
pub struct LpilsEncoder<'a> {
    slots: &'a Slots,
    wanted: Cube,
}

impl LpilsEncoder<'_> {
    /// Fills the don't-cares, and returns the value of each slot.
    pub fn filled(&self, fill: Fill, random: &mut Random) -> Vec<bool> {
        let depth = self.slots.depth;
        let channel = |first: usize| {
            let wanted: Vec<_> =
                (first..first + depth).rev().map(|slot| self.wanted.get(slot)).collect();
            let sent = match fill {
                Fill::Aware | Fill::Capture => {
                    fewest_toggles(&wanted, &self.slots.costs[first..][..depth])
                }
                _ => fill.chain(&wanted, random),
            };
            sent.into_iter().rev()
        };
        (0..self.wanted.width()).step_by(depth).flat_map(channel).collect()
    }
}

/// The fill with the fewest toggles: a shortest path over the two values of each slot.
/// `wanted` and the result are in the order sent, which is the reverse of `costs`.
fn fewest_toggles(wanted: &[Option<bool>], costs: &[ToggleCost]) -> Vec<bool> {
    const INFEASIBLE: u64 = u64::MAX / 2;
    let (mut toggles, mut changes) = ([0, INFEASIBLE], Vec::new());
    for (&wanted, cost) in wanted.iter().zip(costs.iter().rev()) {
        let changed = [toggles[1] + cost.change, toggles[0] + cost.change];
        changes.push([changed[0] < toggles[0], changed[1] < toggles[1]]);
        toggles = [toggles[0].min(changed[0]), toggles[1].min(changed[1]) + cost.one];
        if let Some(value) = wanted {
            toggles[usize::from(!value)] = INFEASIBLE;
        }
    }
    let (mut bits, mut bit) = (vec![false; changes.len()], toggles[1] < toggles[0]);
    for (at, changes) in changes.iter().enumerate().rev() {
        bits[at] = bit;
        bit ^= changes[usize::from(bit)];
    }
    bits
}

impl IncrementalEncoder for LpilsEncoder<'_> {
    fn bits(&self) -> usize {
        self.wanted.width()
    }

    fn add(&mut self, care: &[(usize, bool)], budget: usize) -> bool {
        let mut new = Vec::new();
        let take = |&(cell, value): &(usize, bool)| {
            let slot = self.slots.of_cell[cell] as usize;
            if self.wanted.get(slot).is_none() {
                self.wanted.set(slot, Some(value));
                new.push(slot);
            }
            self.wanted.get(slot) == Some(value)
        };
        let fits = self.slots.costs.len() <= budget && care.iter().all(take);
        if !fits {
            new.into_iter().for_each(|slot| self.wanted.set(slot, None));
        }
        fits
    }

    fn implied_value(&self, cell: usize) -> ImpliedValue {
        self.wanted
            .get(self.slots.of_cell[cell] as usize)
            .map_or(ImpliedValue::Either, ImpliedValue::Forced)
    }

    fn finish(&self, fill: Fill, random: &mut Random) -> Filled {
        let bits = self.filled(fill, random);
        let cells = self.slots.of_cell.iter().map(|&slot| Some(bits[slot as usize])).collect();
        Filled { load: self.slots.load(&bits), cells }
    }

    fn fork(&self) -> Box<dyn IncrementalEncoder + '_> {
        Box::new(self.clone())
    }
}
