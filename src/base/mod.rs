//! What all modules need: errors, index types, seeded randomness, the log and number formatting.

mod error;
#[macro_use]
mod index;
mod log;
mod memory;
mod paths;
mod progress;
mod random;
mod resources;
mod text;

pub use error::{Error, Place, Problem, Result, nearest};
pub use index::{Id, Ids};
pub use log::{Verbosity, log, log_text, print_error, start_log, timed, warn};
pub use memory::{MemoryBudget, MemoryWatch, require_memory};
pub use paths::{file_name, in_home, path_text, real_path};
pub use progress::Progress;
pub use random::{Random, RngExt, seeded};
pub use text::{count, grouped, table_cell};
