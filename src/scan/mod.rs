//! Scan cells: how they form chains and segments, and how they sit in a design.

mod access;
mod area;
mod captures;
mod columns;
mod design;
mod domains;
mod insert;
mod join;
mod prepare;
mod rules;
mod trace;
mod view;
mod wiring;

pub use area::InsertedArea;
pub use design::{Capture, Column, Design, Port, Ports, Wrap};
pub use insert::Socket;
pub use prepare::{CODEC_PORTS, Inserted, Insertion, has_codec};
pub use rules::{Finding, RuleKeys, Unknowns};
pub use wiring::{MAX_CHAINS, MAX_PINS, Order, Origin, Segment, Wiring};
