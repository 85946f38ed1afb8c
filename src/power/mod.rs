//! Fills for the bits that a cube leaves open, and measures of switching.

mod fill;
mod sets;

pub use fill::Fill;
pub use sets::Freedom;
