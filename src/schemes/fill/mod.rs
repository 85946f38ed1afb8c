//! Don't-care fill: its kinds, and the low-power search that the linear decompressors share.

mod kind;
mod sets;
mod weights;

pub use kind::Fill;
pub use sets::{FreeVariables, Slice};
pub use weights::ToggleWeights;
