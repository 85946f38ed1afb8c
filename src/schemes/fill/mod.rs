//! Fills for the bits that a cube leaves open.

mod kind;
mod sets;
mod weights;

pub use kind::Fill;
pub use sets::{Freedom, Slice};
pub use weights::ToggleWeights;
