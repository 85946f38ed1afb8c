//! Runs other programs: the simulators and Yosys.

mod process;
mod simulators;
mod yosys;

pub use simulators::{SimResult, read_benches, require_simulator, run_bench};
pub use yosys::Synthesizer;
