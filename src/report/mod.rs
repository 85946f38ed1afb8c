//! A build's figures, as JSON, for the terminal and as a page.

mod build;
mod diagram;
mod explore;
mod page;
mod plain;
mod plot;
mod summary;

pub use build::{CoverageFigures, Limit, Limits, Report, Sources, Synthesis};
pub use explore::{Exploration, ExplorePage, Row};
pub use page::Page;
pub use summary::{coverage_lines, grouped, percent, table};

