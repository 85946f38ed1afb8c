//! The files of a build, and the views that their templates print.

mod bench;
mod file;
mod golden;
mod scan_map;
mod testbench;
mod vec;

pub use bench::{Bench, Benches, Run, Simulator};
pub use file::OutputFile;
pub use golden::Golden;
pub use scan_map::scan_map;
pub use testbench::Testbench;
pub use vec::VecWriter;
