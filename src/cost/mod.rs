//! What a test costs in tester bits, time, area and power; the objectives and the limits.

mod figures;
mod limits;
mod objective;
mod plain;
mod timing;
mod unknown;

pub use figures::{AreaFigures, Cost, CostBasis, OverLimits, Power, TestTime, Volume};
pub use limits::{Limit, Limits, PowerLimits, excess};
pub use objective::{AREA_PRICE, Objective};
pub use plain::PlainScan;
pub use timing::{AtSpeedCycles, TesterTiming};
pub use unknown::UnknownCell;
