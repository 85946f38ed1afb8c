//! Scan cells: how they form chains and segments, and how they sit in a design.

mod access;
mod area;
mod captures;
mod columns;
mod design;
mod domains;
mod insert;
mod join;
mod layout;
mod mission;
mod prepare;
mod proof;
mod rules;
mod test_logic;
mod trace;
mod view;
mod wiring;

pub use area::InsertedArea;
pub use design::{Capture, Column, Design, Port, Ports, Wrap};
pub use insert::Socket;
pub use mission::{mission_mode, with_test_mode};
pub use prepare::{CODEC_PORTS, Inserted, Insertion, Request};
pub use proof::prove_mission_mode;
pub use rules::{Finding, Findings, HALF_CYCLE, RuleKeys, Unknowns, looping_latches};
pub use test_logic::has_test_logic;
pub use trace::codec_pin;
pub use wiring::{MAX_CHAINS, MAX_PINS, Order, Origin, Segment, Wiring};

