//! Dynamic compaction and recompaction. A pattern takes each fault that justifies its tester bits.

mod budget;
mod chooser;
mod dynamic;
mod generator;
mod pass;
mod undetected;

pub use generator::TestGenerator;
