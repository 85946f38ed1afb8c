//! Test generation and compaction.

mod appetite;
mod backlog;
mod fill;
mod generator;
mod growth;
mod guide;
mod judge;
mod lone;
mod marks;
mod meter;
mod pass;
mod relax;
mod samples;
mod search;
mod survey;
mod target;
mod tester;
#[cfg(test)]
mod tests;
mod through;

pub use fill::Filler;
pub use generator::Generator;
pub use lone::lone_tests;
pub use samples::Samples;
pub use search::never_holds;
pub use survey::{Class, Survey};
pub use target::Target;
pub use through::{Options, generate};

