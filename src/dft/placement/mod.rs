//! Chains that follow the placement: where each scan cell lies, a short path through them, and the
//! cells that a layout tool may reorder.

mod locations;
mod path;
mod reorder;

pub use locations::PlacedCells;
pub use path::distance;
pub use reorder::{ReorderableRun, ShiftStage, move_to_mapped, reorderable_runs};
