//! The reports of `build` and `explore`: JSON, terminal text and HTML.

mod access;
mod build;
mod chains;
mod check;
mod coverage;
mod diagnosis;
mod diagram;
mod die;
mod exceptions;
mod explore;
mod explore_page;
mod notes;
mod page;
mod plot;
mod provenance;
mod rules;
mod summary;
mod synthesis;
mod terminal;
mod warnings;

pub use build::Report;
pub use check::RuleCheck;
pub use diagnosis::DiagnosisReport;
pub use explore::{Exploration, ExploreRow, coverage_curve};
pub use explore_page::ExplorePage;
pub use page::ReportPage;
pub use provenance::Provenance;
pub use synthesis::{MappedFigures, Synthesis};
pub use terminal::{coverage_lines, percent, table};
pub use warnings::warn_of_shortfalls;
