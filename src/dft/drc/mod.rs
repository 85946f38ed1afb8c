//! Design rule checks (DRC): each violation is found, fixed under `test_mode`, and reported.

mod checker;
mod clocks;
mod half_cycles;
mod keys;
mod run;
mod three_state;
mod unknowns;
mod violations;

pub use half_cycles::HALF_CYCLE;
pub use keys::{RuleKeys, Unknowns};
pub use run::{FixedDesign, fix};
pub use unknowns::looping_latches;
pub use violations::{Violation, Violations};
