//! What a config asks of scan insertion.

use super::drc::RuleKeys;
use super::wiring::Hold;
use crate::design::{ModePin, Wrap};
use crate::formats::settings::Given;

#[derive(Clone, Copy)]
pub struct ScanRequest<'a> {
    /// The prefix of the names of any added modules.
    pub name: &'a str,
    pub wrap: Option<&'a Given<Wrap>>,
    pub rules: &'a RuleKeys,
    pub at_speed: bool,
    pub hold: Option<&'a Given<Hold>>,
    /// The mode pins of all schemes, since none has been chosen yet.
    pub mode_pins: &'a [ModePin],
    /// Whether the design is one of several cores, which the user connects to the codec.
    pub is_core: bool,
}
