//! Faults, and the simulator that finds which patterns detect them.

mod engine;
mod grade;
mod lanes;
mod list;
mod logic;
mod model;
mod queue;
#[cfg(test)]
pub mod testing;

pub use engine::{Engine, Sight};
pub use grade::{Patterns, first_detections, first_detections_each, values};
pub use lanes::{Ternary, Value};
pub use list::{FaultModel, Origin};
pub use logic::{Gate, Kind, Lit, Logic, Node};
pub use model::{Fault, FaultId, Model};
pub use queue::Queue;

