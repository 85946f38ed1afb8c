//! Dynamic compaction: packs as many faults into each pattern as pay for their tester bits.

mod budget;
mod chooser;
mod dynamic;
mod generator;
mod pass;
mod undetected;

pub use generator::TestGenerator;
