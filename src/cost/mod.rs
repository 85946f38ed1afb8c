//! What a test costs in tester bits, time, area and power; the objectives and the limits.

mod figures;
mod limits;
mod objective;
mod plain;

pub use figures::{AreaFigures, Cost, OverLimits, Power, TestTime, Volume};
pub use limits::{Limit, Limits, PowerLimits, excess};
pub use objective::Objective;
pub use plain::PlainScan;
