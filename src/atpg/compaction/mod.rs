//! Dynamic compaction and recompaction. A pattern takes each fault that justifies its tester bits.

mod budget;
mod chooser;
mod dynamic;
mod generator;
mod job;
mod pass;
mod round_size;
mod share;
mod undetected;

pub use budget::min_load_bits;
pub use generator::{TestGenerator, recompactions};
