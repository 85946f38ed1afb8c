//! Reads the files that a config names, and makes the test model from its netlists.

mod core;
mod cores;
mod exceptions;
mod given;
mod masked;
mod placed;
mod slow_paths;

pub use cores::Inputs;
pub use exceptions::ExceptionList;
