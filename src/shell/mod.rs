//! The shell around every decompressor: compactor, mask and bypass, and the codec's total area.
//!
//! This module comes before the schemes, because their solvers must keep that area within a limit.

mod area;
mod bypass;
mod compactor;
mod parts;

pub use area::{Area, AreaLimit, ClockDomains, HoldLogic};
pub use compactor::CompactorKind;
pub use parts::{CompactorKeys, Shell};
