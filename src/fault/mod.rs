//! The fault list and its status, the fault simulator, and the SCOAP measures.

mod collapse;
mod cones;
mod engine;
mod grade;
mod graph;
mod lanes;
mod list;
mod model;
mod queue;
mod regions;
mod scoap;
mod slow_paths;
mod status;
#[cfg(test)]
pub mod testing;

pub use collapse::{FaultId, NetFault};
pub use cones::Cones;
pub use engine::{Engine, Observability};
pub use grade::{Stimuli, detection_rates, first_detections, first_detections_each, values};
pub use graph::{Lit, Node, NodeGate, NodeGraph, NodeKind};
pub use lanes::{TernaryWord, Value};
pub use list::{Fault, FaultList};
pub use model::{FaultModel, FaultModels};
pub use queue::Queue;
pub use scoap::Scoap;
pub use status::{FaultClass, FaultState, FaultStatus};
