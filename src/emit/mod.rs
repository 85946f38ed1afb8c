//! The files of a build, and the views that their templates print.

mod bench;
mod cells;
mod constraints;
mod file;
mod gates;
mod generic_library;
mod golden;
mod integration;
mod mission;
mod scan_map;
mod stil;
mod testbench;
mod vec;

pub use bench::{Bench, Benches, Run, Simulator};
pub use cells::CellModels;
pub use constraints::{Constraints, PowerScript, tcl};
pub use file::OutputFile;
pub use gates::{GATES, GateTestbench, MODELS};
pub use generic_library::generic_library;
pub use golden::Golden;
pub use integration::Wrapper;
pub use mission::MissionTestbench;
pub use scan_map::scan_map;
pub use stil::StilWriter;
pub use testbench::{Testbench, segment_list};
pub use vec::VecWriter;

