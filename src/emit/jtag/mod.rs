//! The files of a chip with a TAP: its RTL, BSDL and constraints, and its programs.

mod programs;
mod svf;
mod tap;

pub use programs::{JtagFiles, jtag_columns};
pub use tap::{TapView, tap_gates, tap_module};
