//! Finds a test for one fault, by a structural search or else by SAT.

mod learn;
mod parity;
mod reach;
mod redundancy;
mod relax;
mod result;
mod sat;
mod state;
mod structural;

pub use redundancy::prove_redundant;
pub use relax::{Care, cube_of};
pub use result::{SearchConstraints, SearchResult};
pub use sat::never_holds;
pub use structural::TestSearch;
