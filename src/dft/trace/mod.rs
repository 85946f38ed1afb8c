//! Reads the scan chains and test logic of a netlist that comes back from layout.

mod chains;
mod layout;
mod test_logic;

pub use chains::Traced;
pub use layout::{LaidOut, read_laid_out};
pub use test_logic::has_test_logic;
