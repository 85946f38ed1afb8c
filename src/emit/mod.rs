//! The files of a build, and the views that their templates print.

mod bench;
mod cells;
mod constraints;
mod fast_pulses;
mod file;
mod gates;
mod generic_library;
mod golden;
mod integration;
mod jtag;
mod mission;
mod output;
mod packed;
mod programs;
mod scan_def;
mod scan_map;
mod stil;
mod testbench;
mod vec;
mod wrapped_cells;
mod writer;

pub use bench::{ACTIVITY, Bench, Benches, Run, Simulator, plain_copy};
pub use gates::{GATES, MODELS, mapped_path};
pub use generic_library::generic_library;
pub use jtag::{tap_gates, tap_module};
pub use output::{Output, OutputKind};
pub use wrapped_cells::{WRAPPED, WRAPPERS};
pub use writer::write_build;
