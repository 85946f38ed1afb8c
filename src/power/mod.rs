//! Fills for the bits that a cube leaves open, and measures of switching.

mod fill;

pub use fill::Fill;
