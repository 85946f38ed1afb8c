//! What surrounds every decompressor: the compactor, the mask and bypass, and the area of the whole.
//!
//! It comes before the schemes, since their solvers keep the whole codec within a limit on area.

mod area;
mod bypass;
mod compactor;
mod parts;

pub use area::{Area, AreaLimit};
pub use compactor::CompactorKind;
pub use parts::{CompactorKeys, Shell};
