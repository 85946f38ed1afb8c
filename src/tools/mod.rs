//! Runs other programs: the simulators and Yosys.

mod mapping;
mod models;
mod process;
mod simulators;
mod technology;
mod yosys;

pub use models::UserModels;
pub use simulators::{SimResult, check_tables, read_benches, require_simulator, run_bench};
pub use yosys::Synthesizer;
