//! Writes a tester program as a `.vec` file, with one line for each cycle.

use std::iter::repeat_n;

use askama::Template;
use itertools::Itertools;

use super::file::OutputFile;
use crate::base::Result;
use crate::codec::Codec;
use crate::cost::TesterTiming;
use crate::cube::{Cube, symbol};
use crate::design::{TesterPort, TesterPorts};
use crate::dft::Clocking;
use crate::patterns::{Cycle, CycleKind, CycleSink, Drive, Responses, Step};
use crate::rtl::render;

/// One of the programs of a build.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ProgramPart {
    Chain,
    Patterns(Responses),
    State,
}

impl ProgramPart {
    /// Its name in a fail log.
    pub fn word(self) -> &'static str {
        match self {
            Self::Chain => "chain",
            Self::Patterns(_) => "patterns",
            Self::State => "state",
        }
    }

    /// Its `.vec` file, on the test signals or on the chip's own ports.
    pub fn path(self, name: &str, on_pins: bool) -> String {
        let part =
            if let Self::Patterns(_) = self { String::new() } else { format!("_{}", self.word()) };
        format!("patterns/{name}{part}{}.vec", if on_pins { "_pins" } else { "" })
    }

    /// The header of a `.vec` file that plays it through the TAP, on these columns.
    pub fn jtag_header(self, name: &str, timing: TesterTiming, columns: String) -> String {
        render(&VecHeader {
            name,
            part: self,
            timing,
            capture_time: format!("{} ns", timing.capture_ns),
            clocking: Clocking { ratio: 1 },
            has_pads: false,
            has_shared_pins: false,
            through_jtag: true,
            has_low_pulses: false,
            columns,
        })
    }
}

#[derive(Template)]
#[template(path = "program.vec", syntax = "hdl")]
struct VecHeader<'a> {
    name: &'a str,
    part: ProgramPart,
    timing: TesterTiming,
    /// The time from launch to capture, for each clock if they differ.
    capture_time: String,
    clocking: Clocking,
    has_pads: bool,
    has_shared_pins: bool,
    through_jtag: bool,
    has_low_pulses: bool,
    columns: String,
}

pub struct VecWriter<'a> {
    file: OutputFile,
    codec: &'a Codec,
    ports: &'a TesterPorts,
    /// `ports` without the design's inputs and outputs, which `pins` and `outputs` print.
    controls: TesterPorts,
    /// The width of each column before the design's inputs, and of each of `scan_out`.
    widths: [Vec<usize>; 2],
    pins: Columns,
    outputs: Columns,
    line: Vec<u8>,
}

/// The text for the design's inputs or outputs. They stay the same for a whole load, and can make
/// up most of a line, so the text is kept until they change.
struct Columns {
    widths: Vec<usize>,
    values: Option<Cube>,
    text: Vec<u8>,
}

impl Columns {
    fn new(ports: &[TesterPort]) -> Self {
        let widths = ports.iter().map(|port| port.width).collect();
        Self { widths, values: None, text: Vec::new() }
    }

    /// The text for `values`, which `symbols` spells. No values are the same as an empty cube.
    fn text<I: Iterator<Item = u8>>(
        &mut self,
        values: Option<&Cube>,
        symbols: impl FnOnce() -> I,
    ) -> &[u8] {
        if self.values.as_ref().is_none_or(|kept| planes(Some(kept)) != planes(values)) {
            self.values = Some(values.cloned().unwrap_or_default());
            self.text.clear();
            push_words(&mut self.text, &self.widths, symbols());
        }
        &self.text
    }
}

fn capture_time(timing: TesterTiming, ports: &TesterPorts) -> String {
    let times = timing.capture_times(&ports.capture_ns);
    if let Ok(time) = times.iter().all_equal_value() {
        return format!("{time} ns");
    }
    let clocks = ports.clock.iter().chain(&ports.clocks);
    times
        .iter()
        .zip(clocks)
        .map(|(time, pin)| format!("{time} ns on {}", column_name(pin)))
        .join(", ")
}

/// Whole words compare much faster than bit vectors do.
fn planes(values: Option<&Cube>) -> [&[u64]; 2] {
    values.map_or([&[]; 2], |cube| [cube.care_words(), cube.value_words()])
}

impl<'a> VecWriter<'a> {
    pub fn new(
        mut file: OutputFile,
        name: &str,
        codec: &'a Codec,
        ports: &'a TesterPorts,
        part: ProgramPart,
        timing: TesterTiming,
    ) -> Result<Self> {
        let wiring = codec.wiring();
        let columns = |ports: &TesterPorts| {
            ports.columns(wiring.mode_pin, wiring.channels, codec.shell.compactor.outputs)
        };
        let controls = TesterPorts { inputs: Vec::new(), outputs: Vec::new(), ..ports.clone() };
        let widths = columns(&controls).map(|side| side.iter().map(|port| port.width).collect());
        let [inputs, outputs] =
            columns(ports).map(|side| side.iter().map(|port| column_name(&port.name)).join(" "));
        let columns = format!("timing {inputs} : {outputs}");
        file.write(render(&VecHeader {
            name,
            part,
            timing,
            capture_time: capture_time(timing, ports),
            clocking: wiring.clocking,
            has_pads: !ports.pads.is_empty(),
            has_shared_pins: !ports.shared.is_empty(),
            through_jtag: false,
            has_low_pulses: ports.resting_high != 0,
            columns,
        }))?;
        let (pins, outputs) = (Columns::new(&ports.inputs), Columns::new(&ports.outputs));
        Ok(Self { file, codec, ports, controls, widths, pins, outputs, line: Vec::new() })
    }

    /// Writes a cycle that stops the clocks, keeps the resets off and sets `test_mode`. It leaves
    /// every other input alone.
    pub fn stopping_cycle(&mut self, test_mode: bool) -> Result<()> {
        let Self { ports, widths, pins, outputs, line, file, .. } = self;
        let codec_inputs =
            widths[0].iter().sum::<usize>() - 1 - ports.clocks.len() - ports.constants.len();
        let mut inputs = vec![None; ports.input_bits()];
        ports.reset_levels.iter().for_each(|&(bit, level)| inputs[bit] = Some(level));
        let levels = std::iter::once(Some(false))
            .chain(repeat_n(None, codec_inputs))
            .chain(repeat_n(Some(false), ports.clocks.len()))
            .chain([Some(test_mode)])
            .chain(ports.constants[1..].iter().map(|held| Some(held.1)))
            .chain(inputs);
        *line = CycleKind::Shift.word().into();
        let symbols = levels.map(|level| level.map_or(Drive::Off, Drive::Level).symbol());
        push_words(line, &[&*widths[0], &pins.widths].concat(), symbols);
        line.extend(b" :");
        push_words(line, &[&*widths[1], &outputs.widths].concat(), std::iter::repeat(b'X'));
        line.push(b'\n');
        file.write(line)
    }

    /// The last cycle's line.
    pub fn line(&self) -> &[u8] {
        &self.line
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
pub fn column_name(name: &str) -> String {
    let spell = |c: char| match c == '%' || c == '#' || c.is_whitespace() || c.is_control() {
        true => c.to_string().bytes().map(|byte| format!("%{byte:02X}")).collect(),
        false => c.to_string(),
    };
    name.chars().map(spell).collect()
}

/// The comment line that marks a step, if it has one.
pub fn step_comment(step: Step) -> String {
    match step {
        Step::Reset => "# reset\n".into(),
        Step::Setup => "# setup\n".into(),
        Step::Load { index, pattern } => match pattern.source {
            Some(cube) => format!("# pattern {index}: cube {cube}\n"),
            None => format!("# pattern {index}\n"),
        },
        Step::Capture { .. } => String::new(),
        Step::Unload => "# unload\n".into(),
        Step::Flush { bypass: false } => "# through the codec\n".into(),
        Step::Flush { bypass: true } => "# in bypass\n".into(),
    }
}

impl CycleSink for VecWriter<'_> {
    fn step(&mut self, step: Step) -> Result<()> {
        self.file.write(step_comment(step))
    }

    fn cycle(&mut self, cycle: &Cycle) -> Result<()> {
        let Self { codec, ports, controls, widths, pins, outputs, line, file } = self;
        let level = |level: Option<bool>| level.map_or(Drive::Off, Drive::Level).symbol();
        let expected = |bit| symbol(bit) as u8;
        line.clear();
        line.extend(cycle.timing.word().as_bytes());
        push_words(line, &widths[0], cycle.drives(codec.wiring(), controls).map(Drive::symbol));
        line.extend(pins.text(cycle.pins, || ports.driven(cycle.pins).map(level)));
        line.extend(b" :");
        let scan_outs = (0..codec.shell.compactor.outputs).rev();
        push_words(line, &widths[1], scan_outs.map(|bit| expected(cycle.scan_out.bit(bit))));
        line.extend(outputs.text(cycle.outputs, || cycle.expects(0, ports).map(expected)));
        line.push(b'\n');
        file.write(line)
    }
}
