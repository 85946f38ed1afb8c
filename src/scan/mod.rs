//! Scan cells: how they form chains and segments, and how they sit in a design.

mod design;
mod wiring;

pub use design::{Capture, Column, Design, Port, Ports, Wrap};
pub use wiring::{MAX_CHAINS, MAX_PINS, Order, Origin, Segment, Wiring};
