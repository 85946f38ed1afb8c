//! One reader or writer for each file format.

mod atalanta;
pub mod bench;
pub mod cell_models;
pub mod cubes;
pub mod def;
pub mod fail_log;
pub mod footprint;
mod foreign;
mod kind;
mod lexing;
pub mod liberty;
#[cfg(test)]
pub mod mutation;
mod netlist;
pub mod sdc;
pub mod settings;
mod sink;
mod source;
pub mod stil;
pub mod vec;
pub mod verilog;

pub use kind::{FileKind, is_stil};
pub use netlist::{FullScan, NetlistFiles};
pub use sink::FileSink;
pub use source::{MAX_WARNINGS, Source, opened_files};
