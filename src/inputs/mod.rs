//! Reads the files that a config names, and makes the test model from its netlists.

mod core;
mod cores;
mod given;
mod masked;

pub use cores::Inputs;
