//! The reports of `build` and `explore`: JSON, terminal text and HTML.

mod build;
mod diagram;
mod explore;
mod notes;
mod page;
mod plot;
mod summary;
mod terminal;
mod warnings;

pub use build::{Report, Synthesis};
pub use explore::{Exploration, ExplorePage, ExploreRow, coverage_curve};
pub use page::ReportPage;
pub use terminal::{coverage_lines, percent, table};
pub use warnings::warn_of_shortfalls;
