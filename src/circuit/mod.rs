//! The gate graph, and the cell libraries and netlists that it is made from.

mod builder;
mod graph;

pub use builder::{Builder, Loop};
pub use graph::{Circuit, Flop, Gate, Lists, Net, Op, Pin, Sites};
