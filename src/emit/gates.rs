//! The gate-level testbench, which applies the tester program to the inserted netlist.

use askama::Template;
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::bench::{Bench, Run};
use super::cells::state;
use super::fast_pulses::FastPulses;
use super::golden::GoldenFormat;
use super::jtag::jtag_columns;
use crate::circuit::{CellOrigin, Direction, Netlist, Register, TOP, Wire, width};
use crate::codec::Codec;
use crate::cost::AtSpeedCycles;
use crate::dft::{Inserted, PadPorts, Tap};
use crate::formats::verilog::{escaped, instance_name};
use crate::patterns::jtag::{SCAN_CONTROL, TapRegisters, TapScan};
use crate::rtl::{Module, render, wrap};

/// The name of the gate-level [`Bench`].
pub const GATES: &str = "gates";

/// The name of the same testbench on the mapped netlist.
const MAPPED: &str = "mapped";

/// The file of cell models in `sim/`.
pub const MODELS: &str = "cells.v";

const PARALLEL: &str = "-DCUBEPRESS_PARALLEL";

/// The path in a build of the netlist that is all library cells.
pub fn mapped_path(name: &str) -> String {
    format!("netlist/{name}_mapped.v")
}

#[derive(Template)]
#[template(path = "sim/gates_tb.v", syntax = "hdl")]
pub struct GateTestbench<'a> {
    name: &'a str,
    top: String,
    period: f64,
    at_speed: Option<FastPulses>,
    /// The path and the length of the tester program, and those of the chain test.
    programs: [(&'a str, usize); 2],
    through_jtag: bool,
    /// With JTAG, `tms` and `tdi` for each cycle that leads from the TAP's reset to `scan_rst_n` at 1.
    lead_in: [String; 2],
    golden: GoldenFormat,
    /// The stages of the MISR, or 0 if there is none.
    misr_stages: usize,
    inputs: usize,
    /// The index of `test_mode` among the tester's inputs, unless a TAP drives it.
    test_mode: Option<usize>,
    /// For each pad outside the design: its input's index, the wire of its enable, and its name.
    pads: Vec<(usize, String, String)>,
    ports: Vec<GateConnection>,
    /// For each compared bit: the testbench's wire, and the pin's name as a string.
    outputs: Vec<(String, String)>,
    /// The path of each scan cell's register.
    registers: Vec<String>,
}

struct GateConnection {
    port: String,
    width: usize,
    /// The expression that drives the port, or `None` for an output.
    source: Option<String>,
}

impl<'a> GateTestbench<'a> {
    pub fn new(
        name: &'a str,
        inserted: &Inserted,
        codec: &Codec,
        (period, at_speed): (f64, Option<AtSpeedCycles>),
        programs: [(&'a str, usize); 2],
        golden: GoldenFormat,
    ) -> Self {
        let (Inserted { access, cells, .. }, netlist) = (inserted, inserted.chip());
        let through_jtag = inserted.tap.is_some();
        let [driven, compared] = match through_jtag {
            true => jtag_columns()
                .map(|side| side.iter().flat_map(|it| netlist.port(&it.name)).collect()),
            false => [inserted.tester_inputs(), inserted.tester_outputs()],
        };
        let signals = netlist.scopes[TOP].ports.iter().map(|port| &netlist.signals[port.signal]);
        let column = |pin| driven.iter().position(|&other| other == pin);
        let source =
            |(column, &wire): (usize, &Wire)| match access.pads.iter().any(|pad| pad.input == wire)
            {
                true => (wire, format!("(released[{column}] ? 1'bz : pins[{column}])")),
                false => (wire, format!("pins[{column}]")),
            };
        // The test must not depend on any input that the tester leaves alone.
        let unused = netlist.port_bits().filter(|it| it.1 == Direction::Input).map(|it| it.0);
        let unused = unused.chain(access.wrapped_inputs.iter().copied());
        let mut sources: FxHashMap<Wire, String> =
            unused.map(|wire| (wire, "1'bx".into())).collect();
        sources.extend(driven.iter().enumerate().map(source));
        sources.extend(
            access.supplies.iter().map(|&(wire, high)| (wire, format!("1'b{}", u8::from(high)))),
        );
        let mut bits = FxHashMap::default();
        let mut ports = Vec::new();
        for (index, signal) in signals.enumerate() {
            bits.extend(
                signal
                    .wires()
                    .rev()
                    .zip(0..)
                    .map(|(wire, bit)| (wire, format!("port{index}[{bit}]"))),
            );
            let source = |wire| sources.get(&wire).map_or("1'bz", String::as_str);
            let is_driven = signal.wires().any(|wire| sources.contains_key(&wire));
            let source = is_driven.then(|| wrap(signal.wires().map(source), ",", 24));
            ports.push(GateConnection {
                port: escaped(&signal.name).into(),
                width: width(signal.bus),
                source,
            });
        }
        let pad = |pad: &PadPorts| {
            Some((
                column(pad.input)?,
                bits[&pad.enable?].clone(),
                quoted(&netlist.wire_name(pad.input)),
            ))
        };
        Self {
            name,
            top: escaped(&netlist.scopes[TOP].module).into(),
            period,
            at_speed: at_speed.map(|cycles| {
                let clocks = std::iter::once(&access.clock).chain(&access.clocks);
                FastPulses::new(
                    &cycles,
                    &clocks.filter_map(|&pin| column(pin)).collect_vec(),
                    period,
                )
            }),
            programs,
            through_jtag,
            lead_in: inserted.tap.as_ref().map(|(tap, _)| lead_in(tap, codec)).unwrap_or_default(),
            golden,
            misr_stages: codec.shell.compactor.misr.as_ref().map_or(0, |misr| misr.stages()),
            inputs: driven.len()
                + if through_jtag {
                    inserted.unused_inputs().iter().map(|port| port.width).sum()
                } else {
                    0
                },
            test_mode: netlist.test_port("test_mode").find_map(column),
            pads: access.pads.iter().filter_map(pad).collect(),
            ports,
            outputs: compared
                .into_iter()
                .map(|wire| (bits[&wire].clone(), quoted(&netlist.wire_name(wire))))
                .collect(),
            registers: cells
                .iter()
                .filter(|_| !through_jtag)
                .map(|&cell| register(netlist, cell))
                .collect(),
        }
    }

    pub fn module(&self) -> Module {
        Module { name: format!("{}_gates_tb", self.name), text: render(self) }
    }

    pub fn bench(&self) -> Bench {
        let top = format!("{}_gates_tb", self.name);
        let sources =
            vec![format!("{top}.v"), format!("../netlist/{}.v", self.name), MODELS.into()];
        let runs = vec![Run::new("chain", &["+chain"]), Run::new("patterns", &[])];
        Bench {
            name: GATES.into(),
            top,
            sources,
            libraries: vec!["../rtl".into()],
            runs,
            only: None,
        }
    }
}

fn lead_in(tap: &Tap, codec: &Codec) -> [String; 2] {
    let control =
        (0..TapRegisters::new(tap, codec).control).map(|bit| (bit == 0, None)).collect_vec();
    let scans = [TapScan::Reset, TapScan::Instruction(SCAN_CONTROL), TapScan::Data(&control)];
    let cycles = scans.iter().flat_map(TapScan::cycles).filter(|cycle| cycle.pulse);
    let digit = |level| if level { '1' } else { '0' };
    let (tms, tdi) = cycles.map(|cycle| (digit(cycle.tms), digit(cycle.tdi))).unzip();
    [tms, tdi]
}

impl Bench {
    /// This gate-level testbench on the mapped netlist, which needs nothing from `rtl/`.
    pub(super) fn on_mapped_netlist(&self, name: &str) -> Self {
        let mut bench = Self { name: MAPPED.into(), libraries: Vec::new(), ..self.clone() };
        let netlists = bench.sources.iter_mut().filter(|it| it.starts_with("../netlist/"));
        netlists.for_each(|source| *source = format!("../{}", mapped_path(name)));
        bench
    }

    pub fn is_gate_level(&self) -> bool {
        [GATES, MAPPED].contains(&&*self.name)
    }

    /// Selects parallel load: after the first few patterns, the cells are set without shifting.
    pub fn load_in_parallel(&mut self) {
        self.sources.insert(0, PARALLEL.into());
    }

    pub fn loads_in_parallel(&self) -> bool {
        self.sources.iter().any(|source| source == PARALLEL)
    }
}

/// The hierarchical path of a register's state variable, relative to the top module.
pub fn register(netlist: &Netlist, Register { instance, bit }: Register) -> String {
    let cell = netlist.cell(instance);
    let state =
        if cell.origin == CellOrigin::Behavioural { cell.pins[1].name.clone() } else { state(bit) };
    let inner = format!("{}.{}", instance_name(netlist, instance), escaped(&state));
    path(netlist, netlist.instances[instance].scope, &inner)
}

/// The hierarchical path of `inner` in `scope`, relative to the top module.
pub fn path(netlist: &Netlist, scope: usize, inner: &str) -> String {
    let scopes = netlist.ancestry(scope).collect_vec();
    let scopes = scopes.into_iter().rev().map(|scope| escaped(&netlist.scopes[scope].name));
    scopes.chain([inner.into()]).join(".")
}

pub fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
}
