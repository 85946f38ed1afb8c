//! The faults that no test detects yet, and what a pass has learnt about them.

use crate::atpg::classification::Classification;
use crate::fault::{Fault, FaultId, FaultList};

/// The number of later patterns that are assumed to have a chance of detecting a fault. Half and
/// twice this were within the noise of the sweep.
const HORIZON: f32 = 100.0;

/// Holds all that is needed to skip a fault, so that a cube reads the list in one sweep of memory.
#[derive(Clone, Copy)]
pub struct TargetFault {
    pub id: FaultId,
    pub fault: Fault,
    /// The estimated fault cost: its care bits, discounted by the chance of a random detection.
    pub fault_cost: f32,
    pub care_bits_per_cost: f32,
    /// After a failed merge, the fault is skipped until the pass has this many tests.
    pub skip_until: u32,
    /// Whether a test made for it failed to detect it, so that its search must avoid aliasing.
    pub is_aliased: bool,
    /// How many of those tests had it as their primary fault.
    pub tries: u8,
}

pub struct UndetectedFaults {
    /// The faults in the order in which they are targeted.
    pub targets: Vec<TargetFault>,
    pub ids: Vec<FaultId>,
    /// The estimated cost of each fault of the whole list, or `None` if it is not a target.
    pub fault_costs: Vec<Option<f32>>,
}

impl UndetectedFaults {
    pub fn new(list: &FaultList, classification: &Classification, ids: Vec<FaultId>) -> Self {
        let target = |&id: &FaultId| TargetFault {
            id,
            fault: *list.fault(id),
            fault_cost: classification.care_bits(id)
                / (1.0 + HORIZON * classification.probability(id)).powi(2),
            care_bits_per_cost: classification.care_bits_per_cost(id),
            skip_until: 0,
            is_aliased: false,
            tries: 0,
        };
        let (targets, mut fault_costs) =
            (Vec::from_iter(ids.iter().map(target)), vec![None; list.faults.len()]);
        targets.iter().for_each(|target| fault_costs[target.id] = Some(target.fault_cost));
        let mut ids = ids;
        // In the order of the circuit, the simulator finds its values in the cache.
        ids.sort_unstable();
        Self { targets, ids, fault_costs }
    }

    pub fn has(&self, id: FaultId) -> bool {
        self.fault_costs[id].is_some()
    }

    /// Returns whether the fault was undetected. It keeps its place until [`Self::tidy`].
    pub fn remove(&mut self, id: FaultId) -> bool {
        self.fault_costs[id].take().is_some()
    }

    pub fn tidy(&mut self) {
        self.targets.retain(|target| self.fault_costs[target.id].is_some());
        self.ids.retain(|&id| self.fault_costs[id].is_some());
    }
}
