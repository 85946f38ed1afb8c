//! Writes a tester program as a `.vec` file, with one line for each cycle.

use std::iter::repeat_n;

use askama::Template;
use itertools::Itertools;

use super::file::OutputFile;
use crate::base::Result;
use crate::codec::Codec;
use crate::config::TesterTiming;
use crate::cube::symbol;
use crate::design::{PinUse, TesterPort, TesterPorts, test_pins};
use crate::dft::Clocking;
use crate::patterns::{Cycle, CycleSink, Drive, Responses, Step};
use crate::rtl::render;

#[derive(Template)]
#[template(path = "program.vec", syntax = "hdl")]
struct VecHeader<'a> {
    name: &'a str,
    /// `None` for the chain test.
    responses: Option<Responses>,
    timing: TesterTiming,
    clocking: Clocking,
    has_pads: bool,
    columns: String,
}

pub struct VecWriter<'a> {
    file: OutputFile,
    codec: &'a Codec,
    ports: &'a TesterPorts,
    /// The width of each column of inputs, and of each column of outputs.
    widths: [Vec<usize>; 2],
    line: Vec<u8>,
}

impl<'a> VecWriter<'a> {
    /// `responses` is `None` for the chain test.
    pub fn new(
        mut file: OutputFile,
        name: &str,
        codec: &'a Codec,
        ports: &'a TesterPorts,
        responses: Option<Responses>,
        timing: TesterTiming,
    ) -> Result<Self> {
        let wiring = codec.wiring();
        let names = |ports: &'a [TesterPort]| ports.iter().map(|port| port.name.as_str());
        let codec_inputs = test_pins(PinUse::CODEC_INPUTS, wiring.mode_pin.as_slice());
        let columns = ["timing", ports.clock.as_deref().unwrap_or("clk")]
            .into_iter()
            .chain(codec_inputs.iter().copied())
            .chain(ports.clocks.iter().map(String::as_str))
            .chain(ports.constants.iter().map(|constant| constant.0.as_str()))
            .chain(names(&ports.inputs))
            .chain([":", "scan_out"])
            .chain(names(&ports.outputs))
            .map(column_name)
            .join(" ");
        file.write(render(&VecHeader {
            name,
            responses,
            timing,
            clocking: wiring.clocking,
            has_pads: !ports.pads.is_empty(),
            columns,
        }))?;
        let widths = |ports: &'a [TesterPort]| ports.iter().map(|port| port.width);
        // The clock and every input of the codec but the last, `scan_in`, are scalars.
        let inputs = repeat_n(1, codec_inputs.len())
            .chain([wiring.channels])
            .chain(repeat_n(1, ports.clocks.len() + ports.constants.len()))
            .chain(widths(&ports.inputs));
        let outputs = [codec.shell.compactor.outputs].into_iter().chain(widths(&ports.outputs));
        let widths = [inputs.collect(), outputs.collect()];
        Ok(Self { file, codec, ports, widths, line: Vec::new() })
    }

    pub fn finish(self) -> Result<()> {
        self.file.finish()
    }
}

/// Adds `symbols` to `line` as words of these widths.
fn push_words(line: &mut Vec<u8>, widths: &[usize], mut symbols: impl Iterator<Item = u8>) {
    for &width in widths {
        line.push(b' ');
        line.extend(symbols.by_ref().take(width));
    }
}

/// Escapes a column name. A Verilog name may contain `#`, and a STIL name may contain blanks.
fn column_name(name: &str) -> String {
    let spell = |c: char| match c == '%' || c == '#' || c.is_whitespace() || c.is_control() {
        true => c.to_string().bytes().map(|byte| format!("%{byte:02X}")).collect(),
        false => c.to_string(),
    };
    name.chars().map(spell).collect()
}

impl CycleSink for VecWriter<'_> {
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
        let drives = cycle.drives(self.codec.wiring(), self.ports);
        let expects = cycle.expects(self.codec.shell.compactor.outputs, self.ports);
        self.line.clear();
        self.line.extend(cycle.timing.word().as_bytes());
        push_words(&mut self.line, &self.widths[0], drives.map(Drive::symbol));
        self.line.extend(b" :");
        push_words(&mut self.line, &self.widths[1], expects.map(|bit| symbol(bit) as u8));
        self.line.push(b'\n');
        self.file.write(&self.line)
    }
}
