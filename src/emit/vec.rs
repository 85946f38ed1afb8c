//! The `.vec` form of a tester program: one line a cycle.

use askama::Template;
use itertools::Itertools;

use super::OutputFile;
use crate::base::Result;
use crate::codec::Codec;
use crate::config::Timing;
use crate::cube::{Cube, symbol};
use crate::program::{Cycle, Responses, Sink, Step};
use crate::rtl::render;
use crate::scan::{Port, Ports};

#[derive(Template)]
#[template(path = "program.vec", syntax = "hdl")]
struct Header<'a> {
    name: &'a str,
    /// `None` for the chain test.
    responses: Option<Responses>,
    timing: Timing,
    clock_ratio: usize,
    columns: String,
}

pub struct VecWriter<'a> {
    file: OutputFile,
    codec: &'a Codec,
    ports: &'a Ports,
    line: Vec<u8>,
}

impl<'a> VecWriter<'a> {
    /// `responses` is `None` for the chain test.
    pub fn new(
        mut file: OutputFile,
        name: &str,
        codec: &'a Codec,
        ports: &'a Ports,
        responses: Option<Responses>,
        timing: Timing,
    ) -> Result<Self> {
        let wiring = codec.wiring();
        let names = |ports: &'a [Port]| ports.iter().map(|port| port.name.as_str());
        let columns = [
            "timing",
            ports.clock.as_deref().unwrap_or("clk"),
            "scan_rst_n",
            "scan_en",
            "scan_bypass",
        ]
        .into_iter()
        .chain(wiring.low_power_pin.then_some("scan_lpwr"))
        .chain(["scan_in"])
        .chain(ports.clocks.iter().map(String::as_str))
        .chain(ports.constants.iter().map(|constant| constant.0.as_str()))
        .chain(names(&ports.inputs))
        .chain([":", "scan_out"])
        .chain(names(&ports.outputs))
        .map(column_name)
        .join(" ");
        file.write(render(&Header {
            name,
            responses,
            timing,
            clock_ratio: wiring.clock_ratio,
            columns,
        }))?;
        Ok(Self { file, codec, ports, line: Vec::new() })
    }

    pub fn finish(self) -> Result<()> {
        self.file.finish()
    }

    fn word(&mut self, bits: impl IntoIterator<Item = Option<bool>>) {
        self.line.push(b' ');
        self.line.extend(bits.into_iter().map(|bit| symbol(bit) as u8));
    }

    fn clock(&mut self, pulses: bool) {
        self.line.extend(if pulses { b" P" } else { b" 0" });
    }

    fn port_words(&mut self, ports: &[Port], values: Option<&Cube>, open: Option<bool>) {
        let mut bits = values.into_iter().flat_map(Cube::iter).chain(std::iter::repeat(None));
        for port in ports {
            self.word(bits.by_ref().take(port.width).map(|bit| bit.or(open)));
        }
    }
}

/// An escaped Verilog name may hold the character that starts a comment, and a STIL name blanks.
fn column_name(name: &str) -> String {
    let spell = |c: char| match c == '%' || c == '#' || c.is_whitespace() || c.is_control() {
        true => c.to_string().bytes().map(|byte| format!("%{byte:02X}")).collect(),
        false => c.to_string(),
    };
    name.chars().map(spell).collect()
}

impl Sink for VecWriter<'_> {
    fn step(&mut self, step: Step) -> Result<()> {
        self.file.write(match step {
            Step::Reset => "# reset\n".into(),
            Step::Load { index, pattern } => match pattern.source {
                Some(cube) => format!("# pattern {index}: cube {cube}\n"),
                None => format!("# pattern {index}\n"),
            },
            Step::Capture { .. } => return Ok(()),
            Step::Unload => "# unload\n".into(),
            Step::Flush { bypass: false } => "# through the codec\n".into(),
            Step::Flush { bypass: true } => "# in bypass\n".into(),
        })
    }

    fn cycle(&mut self, cycle: &Cycle) -> Result<()> {
        let (wiring, ports, inputs) = (self.codec.wiring(), self.ports, cycle.inputs);
        self.line.clear();
        self.line.extend(cycle.timing.word().as_bytes());
        self.clock(cycle.pulse);
        let low_power = wiring.low_power_pin.then_some(inputs.low_power);
        for level in [cycle.reset_n, cycle.scan_en, inputs.bypass].into_iter().chain(low_power) {
            self.word([Some(level)]);
        }
        self.word(
            (0..wiring.channels).rev().map(|channel| Some(inputs.scan_in >> channel & 1 == 1)),
        );
        (0..ports.clocks.len()).for_each(|clock| self.clock(cycle.clocks >> clock & 1 == 1));
        ports.constants.iter().for_each(|constant| self.word([Some(constant.1)]));
        self.port_words(&ports.inputs, cycle.pins, Some(false));
        self.line.extend(b" :");
        self.word((0..self.codec.shell.compactor.outputs).rev().map(|bit| cycle.scan_out.bit(bit)));
        self.port_words(&ports.outputs, cycle.outputs, None);
        self.line.push(b'\n');
        self.file.write(&self.line)
    }
}
