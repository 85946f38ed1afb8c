//! The compaction budget: how many tester bits a load may spend on one more secondary fault.

use crate::atpg::access::TestAccess;
use crate::base::{RngExt, seeded};
use crate::fault::FaultList;

/// The cost of a care bit is measured on up to `MAX_TRIAL_BITS` random care bits, and stops when
/// `PAID_TRIAL_BITS` of them have been added since the load first grew. In the sweep, the first did
/// not bind, and changes to the second were within the noise.
const MAX_TRIAL_BITS: usize = 4096;
const PAID_TRIAL_BITS: usize = 48;

/// The default of [`CompactionBudget::share`]. In the sweep, twice this cost 5% more stimulus and
/// 17% more shift-in toggles. Half was better: 14% fewer shift-in toggles, with stimulus within the
/// noise.
const USUAL_SHARE: f32 = 0.6;

/// Where a pattern's pins cost as much as its load, a fault that is left out also costs its part of
/// another pattern, so the share grows by this factor. On a processor and a cipher, 0 cost 5 to 14%
/// more tester bits, and 6 gained nothing.
const PATTERN_WEIGHT: f32 = 1.5;

/// A load that can grow may spend this many search steps, and one more for each node. On a
/// processor of 41,000 nodes, no limit at all took twice as long and saved no stimulus.
const LOAD_STEPS: u64 = 80_000;

/// A load of fixed length may spend this many steps per node, up to about `GREEDY_STEPS`. Each
/// fault that it takes is free, so it is worth a far longer search. In the sweep, half or twice
/// either changed nothing.
const GREEDY_STEPS_PER_NODE: u64 = 300;
const GREEDY_STEPS: u64 = 9_000_000;

/// Short loads need the fewest stimulus bits, but every pattern also costs its pins, its response
/// and work on the whole circuit. A load therefore takes at least one bit for `NODES_PER_BIT` nodes beyond
/// `NODES_AT_NO_COST`, so that the number of patterns does not grow with the circuit. On a design
/// of 780,000 nodes, one bit for 2,500 nodes took 1.7 times the patterns of one for 1,000.
const NODES_PER_BIT: usize = 700;
const NODES_AT_NO_COST: usize = 20_000;

pub fn min_load_bits(list: &FaultList) -> usize {
    list.logic.size().saturating_sub(NODES_AT_NO_COST) / NODES_PER_BIT
}

#[derive(Clone, Copy, Debug)]
pub struct CompactionBudget {
    /// The tester bits that one more care bit adds to a full load. It is 0 if loads never grow.
    pub bit_cost: f32,
    /// The fraction of a fault's estimated cost that a load may spend on it. A fault that is left
    /// out may be detected more cheaply, or by chance, by a later pattern.
    pub share: f32,
    /// The search steps that one load may spend on secondary faults.
    pub steps: u64,
    /// A load of fewer bits takes any fault that fits.
    pub min_bits: usize,
}

impl CompactionBudget {
    /// Takes every fault that fits.
    pub fn greedy(list: &FaultList) -> Self {
        let size = list.logic.size() as u64;
        let steps = (GREEDY_STEPS_PER_NODE * size).min(GREEDY_STEPS + size);
        Self { bit_cost: 0.0, share: 0.0, steps, min_bits: 0 }
    }

    /// For a pass that only relaxes the tests.
    pub fn without_secondary_faults(self) -> Self {
        Self { steps: 0, ..self }
    }

    /// Measures the cost of a care bit by adding random care bits to an empty encoder.
    pub fn of(access: &dyn TestAccess, list: &FaultList) -> Self {
        let columns = list.logic.columns();
        let cells: Vec<usize> = (0..columns).filter_map(|column| access.cell(column)).collect();
        let (mut encoder, mut random) = (access.encoder(), seeded(0, 0));
        let (empty, mut paid) = (encoder.bits(), 0);
        for _ in 0..cells.len().min(MAX_TRIAL_BITS) {
            encoder
                .add(&[(cells[random.random_range(0..cells.len())], random.random())], usize::MAX);
            paid += usize::from(encoder.bits() > empty);
            if paid == PAID_TRIAL_BITS {
                break;
            }
        }
        let bit_cost =
            if paid > 0 { ((encoder.bits() - empty) as f32 / paid as f32).max(1.0) } else { 0.0 };
        let size = list.logic.size() as u64;
        let min_bits = min_load_bits(list).max(access.pattern_bits());
        let pattern_share = access.pattern_bits() as f32 / min_bits.max(empty).max(1) as f32;
        match paid {
            0 => Self::greedy(list),
            _ => Self {
                bit_cost,
                share: USUAL_SHARE * (1.0 + PATTERN_WEIGHT * pattern_share),
                steps: LOAD_STEPS + size,
                min_bits,
            },
        }
    }

    pub fn is_greedy(&self) -> bool {
        self.bit_cost == 0.0
    }

    /// The SCOAP cost of an implied value, where the opposite value costs 1. In the sweep, changes
    /// to either factor were within the noise.
    pub fn discount(&self) -> f32 {
        if self.is_greedy() { 0.25 } else { 0.6 / self.bit_cost.powi(2) }
    }

    /// The most bits that a load of `bits` may grow to for a fault of this estimated cost.
    pub fn max_bits(&self, bits: usize, fault_cost: f32) -> usize {
        bits + (self.share * self.bit_cost * fault_cost) as usize
    }
}
