//! What all modules need: errors, index types, seeded randomness, progress and number formatting.

mod error;
#[macro_use]
mod index;
mod memory;
mod progress;
mod random;
mod text;

pub use error::{Error, Place, Problem, Result, nearest};
pub use index::{Id, Ids};
pub use memory::{MemoryBudget, MemoryWatch, require_memory};
pub use progress::{Progress, set_quiet, warn};
pub use random::{Random, RngExt, seeded};
pub use text::{count, grouped};
