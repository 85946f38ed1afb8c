//! How much a load should pay for one more fault.

use crate::atpg::access::TestAccess;
use crate::base::{RngExt, seeded};

/// The care bits that a draft is given to see how its cost grows, and enough of them to tell.
const MAX_TRIAL_BITS: usize = 4096;
const PAID_TRIAL_BITS: usize = 48;

const USUAL_SHARE: f32 = 0.6;

#[derive(Clone, Copy, Debug)]
pub struct CompactionBudget {
    /// What one more care bit adds to a load that has no room left; 0 if all loads cost the same.
    pub bit_cost: f32,
    /// The part of a fault's worth that a load may pay for it. What is not bought now may come
    /// cheaper, or by chance, with a later load.
    pub share: f32,
    /// The work that may be spent on further faults for one load, in sweeps over the circuit.
    pub sweeps: u64,
}

impl CompactionBudget {
    /// Takes every fault that fits.
    pub const GREEDY: Self = Self { bit_cost: 0.0, share: 0.0, sweeps: 300 };

    /// Finds the price of a care bit by giving an empty draft random ones.
    pub fn of(access: &dyn TestAccess, columns: usize) -> Self {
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
        Self { bit_cost, share: USUAL_SHARE, ..Self::GREEDY }
    }

    pub fn is_greedy(&self) -> bool {
        self.bit_cost == 0.0
    }

    /// The price of a value that a draft gives for free, against 1 for the other.
    pub fn discount(&self) -> f32 {
        if self.is_greedy() { 0.25 } else { 0.6 / self.bit_cost.powi(2) }
    }

    /// The most that a load of `bits` may come to with a fault that is worth so many care bits.
    pub fn budget(&self, bits: usize, fault_cost: f32) -> usize {
        bits + (self.share * self.bit_cost * fault_cost) as usize
    }
}
