//! Makes an inserted netlist all library cells: puts mapped logic in place of the codec, the TAP
//! and any added gate primitives, and drives constants from tie cells.

mod aliases;
mod parts;
mod splice;
mod ties;

pub use parts::{flop_part, three_state_part};
pub use splice::Splicer;
pub use ties::tie_constants;
