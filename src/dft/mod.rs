//! Design for test: DRC, the chain plan, scan insertion, tracing after layout, and the proof of
//! mission mode.

mod access;
mod area;
mod captures;
mod chain_plan;
mod copies;
mod domains;
mod drc;
mod insert;
mod inserted;
mod mapping;
mod mission;
mod name_table;
mod path_ends;
mod pins;
mod placement;
mod prepare;
mod proof;
mod request;
mod rule_keys;
mod trace;
mod view;
mod wiring;

pub use access::{Access, PadPorts, codec_pin};
pub use area::InsertedArea;
pub use chain_plan::{ChainPlan, Order};
pub use drc::{
    HALF_CYCLE, NO_LOCK_UP_LATCH, Rule, SEVERAL_CLOCKS, Violation, Violations, looping_latches,
};
pub use insert::{CodecInterface, LibraryPart, Mounting, ScanPath, localise};
pub use inserted::Inserted;
pub use mapping::{Splicer, flop_part, three_state_part, tie_constants};
pub use mission::{capture_ties, mission_mode, with_test_mode};
pub use name_table::dotted;
pub use path_ends::{EndFinder, PathSide};
pub use pins::{PadKeys, PinKeys, TAP_PORTS, TEST_CLOCK, TEST_RESET, Tap, TapPin, detach_tap};
pub use placement::{
    PlacedCells, ReorderableRun, ShiftStage, distance, move_to_mapped, reorderable_runs,
};
pub use prepare::Insertion;
pub use proof::{ModeSource, blocks_the_same_unknowns, prove_mission_mode};
pub use request::ScanRequest;
pub use rule_keys::{RuleKeys, Unknowns};
pub use trace::has_test_logic;
pub use wiring::{Clocking, Hold, MAX_CHAINS, MAX_PINS, Segment, SegmentInput, Wiring};
