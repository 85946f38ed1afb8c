//! The TAP's RTL, its BSDL description, and the constraints of a chip that has it.

use askama::Template;
use itertools::Itertools;

use crate::circuit::{Direction, Netlist, TOP};
use crate::codec::Codec;
use crate::design::ModePin;
use crate::dft::{TAP_PORTS, Tap};
use crate::emit::constraints::nanosecond;
use crate::patterns::jtag::{
    BYPASS, IDCODE, INSTRUCTION_BITS, SCAN_CONTROL, SCAN_SHIFT, TapRegisters,
};
use crate::rtl::{Gates, Module, bits_for, concatenation, range, render, select};

const IDCODE_BITS: usize = 32;

#[derive(Template)]
#[template(path = "rtl/jtag.v", syntax = "hdl")]
pub struct TapView<'a> {
    name: &'a str,
    tap: &'a Tap,
    registers: TapRegisters,
    mode_pin: Option<ModePin>,
    channels: usize,
    outputs: usize,
    /// The length of the shift register, which all scans share from its top end.
    length: usize,
    /// The bits of SCAN_CONTROL that set levels.
    levels: usize,
    /// The width of the counter of a frame's bits.
    count_bits: usize,
    /// The codec's inputs at the last bit of a frame, and what `tdo` shows at each bit.
    frame_inputs: String,
    frame_outputs: String,
}

#[derive(Template)]
#[template(path = "netlist/tap.bsdl", syntax = "hdl")]
struct Bsdl<'a> {
    entity: String,
    /// Each port of the chip, and its type.
    ports: Vec<(String, String)>,
    pin_map: String,
    idcode: u32,
    hertz: f64,
    registers: &'a TapRegisters,
}

#[derive(Template)]
#[template(path = "netlist/jtag.sdc", syntax = "hdl")]
struct JtagConstraints<'a> {
    name: &'a str,
    nanosecond: f64,
    period: f64,
}

impl<'a> TapView<'a> {
    pub fn new(name: &'a str, tap: &'a Tap, codec: &Codec) -> Self {
        let (registers, outputs) = (TapRegisters::new(tap, codec), codec.shell.compactor.outputs);
        let (length, count_bits) = (shift_length(registers), bits_for(registers.frame));
        let output =
            |at: usize| at.checked_sub(registers.first_output).filter(|&bit| bit < outputs);
        let shown = (0..registers.frame.next_power_of_two())
            .map(|at| output(at).map(|bit| ("scan_out", bit)));
        Self {
            name,
            tap,
            registers,
            mode_pin: codec.wiring().mode_pin,
            channels: codec.wiring().channels,
            outputs,
            length,
            levels: registers.control - tap.clocks.len(),
            count_bits,
            frame_inputs: match registers.inputs {
                1 => "tdi".into(),
                inputs => format!("{{tdi, {}}}", select("shift_q", length + 1 - inputs..length)),
            },
            frame_outputs: concatenation(shown, 30),
        }
    }

    pub fn module(&self) -> Module {
        Module::new(self.name, "jtag", self)
    }

    /// `period` is that of TCK, in nanoseconds.
    pub fn constraints(&self, chip: &Netlist, period: f64) -> String {
        render(&JtagConstraints { name: self.name, nanosecond: nanosecond(&chip.library), period })
    }

    pub fn bsdl(&self, chip: &Netlist, period: f64) -> String {
        let mut taken = Vec::new();
        let (mut ports, mut pin_map, mut pins) = (Vec::new(), Vec::new(), 1..);
        // The TAP's ports come first, so that they keep their names.
        let all =
            chip.scopes[TOP].ports.iter().map(|port| (&chip.signals[port.signal], port.direction));
        for (signal, direction) in all.sorted_by_key(|it| !TAP_PORTS.contains(&&*it.0.name)) {
            let name = vhdl_name(&signal.name, &mut taken);
            let mode = match direction {
                _ if !TAP_PORTS.contains(&&*signal.name) => "linkage",
                Direction::Output => "out",
                _ => "in",
            };
            let numbers = pins.by_ref().take(signal.wires().len()).join(", ");
            let (kind, numbers) = match signal.bus {
                None => ("bit".into(), numbers),
                Some(_) => (
                    format!("bit_vector ({} downto 0)", signal.wires().len() - 1),
                    format!("({numbers})"),
                ),
            };
            pin_map.push(format!("{name}: {numbers}"));
            ports.push((name, format!("{mode} {kind}")));
        }
        let pin_map = pin_map.join(", ");
        let words = pin_map.split_inclusive(' ').chunks(12);
        render(&Bsdl {
            entity: vhdl_name(&chip.scopes[TOP].module, &mut taken),
            ports,
            pin_map: words
                .into_iter()
                .map(|words| format!("\"{}\"", words.format("")))
                .join(" &\n    "),
            idcode: self.tap.idcode,
            hertz: 1e9 / period,
            registers: &self.registers,
        })
    }
}

pub fn tap_module(name: &str, tap: &Tap, codec: &Codec) -> Module {
    TapView::new(name, tap, codec).module()
}

fn shift_length(registers: TapRegisters) -> usize {
    IDCODE_BITS.max(registers.control).max(registers.inputs - 1)
}

fn opcode(code: u32) -> String {
    format!("{code:0INSTRUCTION_BITS$b}")
}

/// VHDL ignores case, and allows no underscore at either end of a name or beside another.
fn vhdl_name(name: &str, taken: &mut Vec<String>) -> String {
    let words =
        name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty()).join("_");
    let is_reserved = RESERVED.split(' ').contains(&&*words.to_lowercase());
    let is_valid = words.starts_with(|c: char| c.is_ascii_alphabetic()) && !is_reserved;
    let stem = if is_valid { words } else { format!("p_{words}").trim_end_matches('_').into() };
    let mut names =
        std::iter::once(stem.clone()).chain((2..).map(|number| format!("{stem}_{number}")));
    let name =
        names.find(|name| !taken.contains(&name.to_lowercase())).expect("the names never end");
    taken.push(name.to_lowercase());
    name
}

/// The reserved words of VHDL, and those of BSDL that a port is likely to have as its name.
const RESERVED: &str = "abs access after alias all and architecture array assert attribute begin bit block body \
    buffer bus case component configuration constant disconnect downto else elsif end entity exit file for \
    function generate generic group guarded if impure in inertial inout is label library linkage literal loop \
    map mod nand new next nor not null of on open or others out package port postponed procedure process pure \
    range record register reject rem report return rol ror select severity shared signal sla sll sra srl \
    subtype then to transport type unaffected units until use variable wait when while with xnor xor \
    both boundary bypass clamp clock control extest highz idcode input internal low physical_pin_map ports sample x z";

/// An estimate of the TAP's cells. It is within 1% of Yosys on SkyWater's library for frames of one bit.
pub fn tap_gates(tap: &Tap, codec: &Codec) -> Gates {
    let registers = TapRegisters::new(tap, codec);
    let counter = if registers.frame > 1 {
        Gates::counter(bits_for(registers.frame))
    } else {
        Gates::default()
    };
    // The state machine, the decoded instruction, and `tdo` with its enable.
    let fixed = Gates { flops: 9.0, nands: 70.0, ..Gates::default() };
    let ports = Gates {
        nands: 2.0 * (registers.control + registers.inputs + registers.frame) as f64,
        ..Gates::default()
    };
    fixed + Gates::register(shift_length(registers) + registers.control) + counter + ports
}
