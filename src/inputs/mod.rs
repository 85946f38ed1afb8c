//! Reads what a config names, and makes the test model and the fault list from it.

mod core;
mod cores;
mod given;

pub use core::CoreFiles;
pub use cores::Inputs;
