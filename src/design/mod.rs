//! A netlist's test model (its columns, clocks and captures), and the table of test pins.

mod columns;
mod join;
mod model;
mod ports;
mod slow_paths;
mod test_pins;

pub use model::{Capture, Column, TestModel, Wrap};
pub use ports::{TesterPort, TesterPorts};
pub use slow_paths::{SlowPaths, tap_net};
pub use test_pins::{ModePin, PinUse, capture_levels, test_pins};
