//! A build's figures, as JSON and for the terminal.

mod build;
mod summary;

pub use build::{Limit, Limits, Report, Sources};
pub use summary::{grouped, table};
