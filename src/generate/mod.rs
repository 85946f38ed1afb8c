//! Makes the scan design, the pattern set and the fault tables for a chosen codec.

mod baseline;
mod cubes;
mod encode;
mod grading;
mod pattern_set;
mod scan_design;
mod setup;
mod top_up;

pub use baseline::{generate_with_baseline, plain_baseline};
pub use cubes::CoreCubes;
pub use grading::{CoverageFigures, FaultTables, LAUNCH_PROTOCOL, ModelTables, TIMING_EXCEPTION};
pub use pattern_set::generate_patterns;
pub use scan_design::{MappedDesign, ScanDesign};
pub use setup::{TestSetup, classify_faults};
