//! What all modules need: errors, index types, seeded randomness, the log and number formatting.

mod error;
#[macro_use]
mod index;
mod log;
mod memory;
mod progress;
mod random;
mod resources;
mod text;

pub use error::{Error, Place, Problem, Result, nearest};
pub use index::{Id, Ids};
pub use log::{Verbosity, log, log_text, start_log, timed, warn};
pub use memory::{MemoryBudget, MemoryWatch, require_memory};
pub use progress::Progress;
pub use random::{Random, RngExt, seeded};
pub use text::{count, grouped};
