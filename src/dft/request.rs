//! What a config asks of scan insertion.

use super::drc::RuleKeys;
use super::wiring::Hold;
use crate::design::{ModePin, Wrap};
use crate::formats::settings::Given;

/// What the config asks of a netlist's test.
#[derive(Clone, Copy)]
pub struct ScanRequest<'a> {
    /// Starts the names of any modules that must be added.
    pub name: &'a str,
    pub wrap: Option<&'a Given<Wrap>>,
    pub rules: &'a RuleKeys,
    pub at_speed: bool,
    pub hold: Option<&'a Given<Hold>>,
    /// Those of all schemes, since none has been chosen yet.
    pub mode_pins: &'a [ModePin],
    /// Whether it is one of several cores, whose test logic the user wires.
    pub is_core: bool,
}
