//! The status of both faults of every port and pin of an inserted netlist.
//!
//! The design's own logic has been graded already. A fault on another pin that leaves shift alone
//! is simulated in the capture cycle of each pattern. One that disturbs shift is detected by
//! implication if it must break a chain. The few that are left are simulated cycle by cycle.

mod capture;
mod grading;
mod sequential;
mod shift;
mod simulator;
mod under_test;
mod vectors;

pub use under_test::Chip;
