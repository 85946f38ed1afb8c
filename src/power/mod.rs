//! Fills for the bits that a cube leaves open.

mod fill;
mod pulls;
mod sets;

pub use fill::Fill;
pub use pulls::Pulls;
pub use sets::{Freedom, Slice};

