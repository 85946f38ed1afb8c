//! The one table of the pins that scan insertion adds to a design.

use PinUse::{Clock, Control, Response, Stimulus, TestMode};

/// An input that a scheme adds to the codec. Like `scan_in`, it may change on every shift.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ModePin {
    pub name: &'static str,
    /// What the pin does when it is 1, as the integration guide prints it.
    pub effect: &'static str,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PinUse {
    /// Enables the test logic in the design. The codec has no such pin.
    TestMode,
    /// An input of the codec that keeps its level all through a load.
    Control,
    /// An input of the codec that may change on every shift.
    Stimulus,
    Response,
    /// Clocks the codec. Only a design with several clocks gets it.
    Clock,
}

/// Each pin's name, its use, and its level in capture if that is the same in every pattern.
type TestPin = (&'static str, PinUse, Option<bool>);

/// The pins in the order of the tester program's columns.
fn table(mode_pins: &[ModePin]) -> impl Iterator<Item = TestPin> {
    [
        ("test_mode", TestMode, Some(true)),
        ("scan_rst_n", Control, Some(true)),
        ("scan_en", Control, Some(false)),
        ("scan_bypass", Control, None),
    ]
    .into_iter()
    .chain(mode_pins.iter().map(|pin| (pin.name, Stimulus, Some(false))))
    .chain([
        ("scan_in", Stimulus, Some(false)),
        ("scan_out", Response, None),
        ("scan_clk", Clock, None),
    ])
}

impl PinUse {
    pub const ALL: &[Self] = &[TestMode, Control, Stimulus, Response, Clock];
    /// The ports that every inserted design has.
    pub const PORTS: &[Self] = &[TestMode, Control, Stimulus, Response];
    pub const CODEC_INPUTS: &[Self] = &[Control, Stimulus];
    /// The pins that are all 1 while the chains shift in bypass.
    pub const HIGH_IN_BYPASS: &[Self] = &[TestMode, Control];
}

/// The names of the test pins that have one of `uses`.
pub fn test_pins(uses: &[PinUse], mode_pins: &[ModePin]) -> Vec<&'static str> {
    table(mode_pins).filter(|pin| uses.contains(&pin.1)).map(|pin| pin.0).collect()
}

/// The test pins that have the same level in every capture, each with that level.
pub fn capture_levels(mode_pins: &[ModePin]) -> impl Iterator<Item = (&'static str, bool)> {
    table(mode_pins).filter_map(|(name, _, level)| Some((name, level?)))
}
