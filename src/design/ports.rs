//! The pins of a design that the tester drives and compares.

use serde::{Deserialize, Serialize};

use super::test_pins::{ModePin, PinUse, test_pins};
use crate::cube::Cube;

/// One column of the tester program.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct TesterPort {
    pub name: String,
    pub width: usize,
    /// What follows the name for each bit, MSB first: `[7]`, or nothing for a scalar.
    pub indices: Vec<String>,
}

impl TesterPort {
    pub fn scalar(name: String) -> Self {
        Self { name, width: 1, indices: vec![String::new()] }
    }

    pub fn bit_names(&self) -> impl Iterator<Item = String> {
        self.indices.iter().map(|index| format!("{}{index}", self.name))
    }
}

/// The design's own tester pins. Bits count through the ports in order, each MSB first.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct TesterPorts {
    /// The pin that clocks the codec, if the netlist names one. Otherwise it is `clk`.
    pub clock: Option<String>,
    /// The other clocks. Each pattern chooses which pulse in capture.
    pub clocks: Vec<String>,
    /// For a netlist, the time from launch to capture of the codec's clock and of each of `clocks`.
    pub capture_ns: Vec<f64>,
    /// Bit masks of the clocks that pulse from 1 to 0, and of those that do not pulse in shift.
    pub resting_high: u64,
    pub still_in_shift: u64,
    /// Inputs that keep one value all through the test, such as `test_mode`.
    pub constants: Vec<(String, bool)>,
    /// The bits of `inputs` that set or reset flip-flops, each with its level outside capture.
    pub reset_levels: Vec<(usize, bool)>,
    pub inputs: Vec<TesterPort>,
    pub outputs: Vec<TesterPort>,
    /// Bidirectional pins, each as its bit of `inputs` and its bit of `outputs`.
    pub pads: Vec<(usize, usize)>,
    /// Whether the tester may drive a bidirectional pin in shift, as only a STIL input asks.
    pub drives_pads_in_shift: bool,
    /// Each test signal whose columns are named for the ports that it shares, from its MSB.
    pub shared: Vec<(String, Vec<String>)>,
}

impl TesterPorts {
    /// The columns of a test signal that has `width` bits if it is a bus.
    pub fn test_columns(&self, signal: &str, width: Option<usize>) -> Vec<TesterPort> {
        match (self.shared.iter().find(|it| it.0 == signal), width) {
            (Some((_, pins)), _) => pins.iter().cloned().map(TesterPort::scalar).collect(),
            (None, None) => vec![TesterPort::scalar(signal.into())],
            (None, Some(width)) => {
                let indices = (0..width).rev().map(|bit| format!("[{bit}]")).collect();
                vec![TesterPort { name: signal.into(), width, indices }]
            }
        }
    }

    /// All the columns of a program for a codec with these pins: the inputs, and the outputs.
    pub fn columns(
        &self,
        mode_pin: Option<ModePin>,
        channels: usize,
        outputs: usize,
    ) -> [Vec<TesterPort>; 2] {
        let codec = test_pins(PinUse::CODEC_INPUTS, mode_pin.as_slice()).into_iter();
        let codec =
            codec.flat_map(|pin| self.test_columns(pin, (pin == "scan_in").then_some(channels)));
        let others = self.clocks.iter().chain(self.constants.iter().map(|it| &it.0)).cloned();
        let inputs =
            std::iter::once(TesterPort::scalar(self.clock.clone().unwrap_or("clk".into())))
                .chain(codec)
                .chain(others.map(TesterPort::scalar))
                .chain(self.inputs.iter().cloned());
        [
            inputs.collect(),
            [self.test_columns("scan_out", Some(outputs)), self.outputs.clone()].concat(),
        ]
    }

    pub fn input_bits(&self) -> usize {
        self.inputs.iter().map(|port| port.width).sum()
    }

    /// Returns `pins` with every set and reset inactive, and bidirectional pins as in shift.
    pub fn resting(&self, pins: &Cube) -> Cube {
        let mut resting: Cube =
            pins.iter().chain(std::iter::repeat(None)).take(self.input_bits()).collect();
        self.reset_levels.iter().for_each(|&(bit, level)| resting.set(bit, Some(level)));
        let released = self.pads.iter().filter(|_| !self.drives_pads_in_shift);
        released.for_each(|&(bit, _)| resting.set(bit, None));
        resting
    }

    /// What the tester drives on each bit of `inputs`. A don't-care bit of `pins` is driven as 0,
    /// unless it is a bidirectional pin, which is left undriven.
    pub fn driven(&self, pins: Option<&Cube>) -> impl Iterator<Item = Option<bool>> {
        let bits = pins.into_iter().flat_map(Cube::iter).chain(std::iter::repeat(None));
        // Bidirectional pins come last among a design's inputs.
        let first_pad = self.pads.first().map_or(usize::MAX, |pad| pad.0);
        let level =
            move |(bit, value): (usize, Option<bool>)| value.or((bit < first_pad).then_some(false));
        bits.take(self.input_bits()).enumerate().map(level)
    }

    pub fn output_bits(&self) -> usize {
        self.outputs.iter().map(|port| port.width).sum()
    }
}
