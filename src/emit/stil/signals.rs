//! The STIL names of the tester's pins, including their quotes.

use itertools::Itertools;

use crate::codec::Codec;
use crate::design::{TesterPort, TesterPorts};

/// The pin names by group. A bus has its most significant bit first.
pub struct PinNames {
    pub clocks: Vec<String>,
    /// The inputs that change from one shift to the next.
    pub streams: Vec<String>,
    /// The inputs that keep one value throughout a load.
    pub held: Vec<String>,
    pub scan_outs: Vec<String>,
    pub outputs: Vec<String>,
    /// The bidirectional pins, which are neither among `held` nor among `outputs`.
    pub pads: Vec<String>,
}

pub const GROUPS: [&str; 7] = ["_pi", "_po", "_clk", "_si", "_so", "_held", "_io"];

impl PinNames {
    pub fn new(codec: &Codec, ports: &TesterPorts) -> Self {
        let wiring = codec.wiring();
        let bus = |name: &str, width: usize| {
            (0..width).rev().map(|bit| format!("{name}[{bit}]")).collect_vec()
        };
        let bits =
            |ports: &[TesterPort]| ports.iter().flat_map(TesterPort::bit_names).collect_vec();
        let clock = ports.clock.clone().unwrap_or("clk".into());
        let mode_pin = wiring.mode_pin.map(|pin| pin.name.to_owned());
        let constants = ports.constants.iter().map(|constant| constant.0.clone()).collect();
        let mut inputs = bits(&ports.inputs);
        let pads = inputs.split_off(inputs.len() - ports.pads.len());
        let outputs =
            bits(&ports.outputs).into_iter().filter(|name| !pads.contains(name)).collect();
        let [clocks, streams, held, scan_outs, outputs, pads] = [
            [vec![clock], ports.clocks.clone()].concat(),
            mode_pin.into_iter().chain(bus("scan_in", wiring.channels)).collect(),
            [vec!["scan_bypass".into()], constants, inputs].concat(),
            bus("scan_out", codec.shell.compactor.outputs),
            outputs,
            pads,
        ]
        .map(|names| names.iter().map(|name| quoted(name)).collect());
        Self { clocks, streams, held, scan_outs, outputs, pads }
    }

    /// The members of each of [`GROUPS`].
    pub fn groups(&self) -> [Vec<String>; 7] {
        let controls = ["scan_rst_n", "scan_en"].map(quoted);
        [
            [&self.clocks, &controls[..], &self.streams, &self.held].concat(),
            [&self.scan_outs[..], &self.outputs].concat(),
            self.clocks.clone(),
            self.streams.clone(),
            self.scan_outs.clone(),
            self.held.clone(),
            self.pads.clone(),
        ]
    }
}

/// Quotes a name. STIL has no escapes, so a byte that would end the name or mislead a parser is
/// written as `%` and its hex code. So is the first byte of a name that equals one of [`GROUPS`].
pub fn quoted(name: &str) -> String {
    let spell = |(at, byte): (usize, u8)| {
        let is_range = byte == b'.' && name.as_bytes().get(at + 1) == Some(&b'.');
        let misleads = b"\"'%{}\\".contains(&byte) || is_range || at == 0 && GROUPS.contains(&name);
        if misleads || !byte.is_ascii_graphic() {
            format!("%{byte:02X}")
        } else {
            char::from(byte).into()
        }
    };
    format!("\"{}\"", name.bytes().enumerate().map(spell).collect::<String>())
}
