//! Low-power fill of generated cubes.

mod filler;
mod switching;

pub use filler::Filler;
