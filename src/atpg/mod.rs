//! ATPG: fault classification, the test search, dynamic compaction and low-power fill.

mod access;
mod classification;
mod codec_access;
mod compaction;
mod dut;
mod fill;
mod marks;
mod options;
mod samples;
mod search;
mod single_fault;
#[cfg(test)]
mod tests;

pub use classification::Classification;
pub use codec_access::generate_for_codec;
pub use compaction::{TestGenerator, recompactions};
pub use dut::{CircuitUnderTest, ClassifiedFaults};
pub use fill::Filler;
pub use options::AtpgOptions;
pub use samples::SampleTests;
pub use search::never_holds;
pub use single_fault::{single_fault_cubes, sparse_cubes};
