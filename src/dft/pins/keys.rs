//! The `[pins]` table.

use crate::formats::settings::Given;

/// The test signals that DRC fixes may add. There can be several test clocks.
pub const TEST_CLOCK: &str = "test_clk";
pub const TEST_RESET: &str = "test_rst_n";

/// Each port is named whole, or by one of its bits.
#[derive(Clone, Debug, Default)]
pub struct PinKeys {
    /// Each test signal that is mapped, and the port of each of its bits from bit 0.
    pub shared: Vec<(&'static str, Given<Vec<String>>)>,
    /// Each held input and its value, which for a bus is a binary number.
    pub hold: Option<Given<Vec<(String, usize)>>>,
    pub ignore: Option<Given<Vec<String>>>,
    pub pads: Vec<PadKeys>,
    /// Where the config asks for the Tiny Tapeout preset, if it does.
    pub preset: Option<Given<()>>,
    /// The IDCODE of the TAP, if the config asks for one.
    pub jtag: Option<Given<u32>>,
}

/// The ports that a pad's input, output and output enable are connected to, outside the design.
#[derive(Clone, Debug)]
pub struct PadKeys(pub [Given<String>; 3]);

impl PinKeys {
    /// Whether any key but `jtag` is given.
    pub fn maps_ports(&self) -> bool {
        let lists = self.hold.is_some() || self.ignore.is_some();
        lists || self.preset.is_some() || !self.shared.is_empty() || !self.pads.is_empty()
    }

    /// The chip's port for a clock pin. An added clock has its own name only until it is shared.
    pub fn clock_port<'a>(&'a self, pin: &'a str) -> &'a str {
        let (signal, bit) = match pin.strip_prefix(TEST_CLOCK) {
            Some("") => (TEST_CLOCK, Some(0)),
            Some(number) => {
                (TEST_CLOCK, number.parse().ok().and_then(|it: usize| it.checked_sub(1)))
            }
            None => ("scan_clk", (pin == "scan_clk").then_some(0)),
        };
        self.signal(signal)
            .zip(bit)
            .and_then(|(ports, bit)| ports.get(bit))
            .map_or(pin, |port| port)
    }

    pub fn signal(&self, name: &str) -> Option<&Given<Vec<String>>> {
        self.shared.iter().find(|it| it.0 == name).map(|it| &it.1)
    }
}
