//! Reads the files that a config names, and makes the test model from its netlists.

mod core;
mod cores;
mod given;

pub use core::CoreFiles;
pub use cores::Inputs;
