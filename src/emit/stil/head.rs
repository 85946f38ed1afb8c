//! The STIL blocks that precede the patterns: signals, timing, scan structures and procedures.

use askama::Template;
use itertools::{Itertools, izip};

use super::signals::{GROUPS, PinNames, quoted};
use crate::codec::Codec;
use crate::cost::{AtSpeedCycles, TesterTiming};
use crate::design::TesterPorts;
use crate::dft::Clocking;
use crate::rtl::{render, wrap};

/// The names of a procedure and of its waveform table.
type Procedure = (&'static str, &'static str);

pub const IDLE: Procedure = ("idle", "shift");
pub const SLOW_CAPTURE: Procedure = ("slow_capture", "capture");
pub const FAST_LAUNCH: Procedure = ("fast_launch", "launch");
pub const FAST_CAPTURE: Procedure = ("fast_capture", "capture_at_speed");
const SINGLES: [Procedure; 4] = [IDLE, SLOW_CAPTURE, FAST_LAUNCH, FAST_CAPTURE];
const DECODING: &str = "shift_decoding";

pub fn load_procedure(codec: &Codec, bypass: bool) -> Procedure {
    match (codec.wiring().clocking.is_tester_rate(), bypass) {
        (true, _) => ("load_unload", "shift"),
        (_, false) => ("load_unload", DECODING),
        (_, true) => ("bypass_load_unload", "shift"),
    }
}

#[derive(Template)]
#[template(path = "stil/head.stil", syntax = "hdl")]
struct Head<'a> {
    name: &'a str,
    stand_ins: bool,
    signals: Vec<(&'a String, &'static str)>,
    groups: Vec<(&'static str, String)>,
    tables: Vec<TableView>,
    /// The length, the cell names and the two pins of each bypass chain.
    chains: Vec<(usize, String, [&'a String; 2])>,
    controls: &'a [String],
    /// The scan clock, or `None` if the design has several.
    clock: Option<&'a String>,
    loads: Vec<Procedure>,
    settle: usize,
    /// The clocks that pulse high and those that pulse low, as signal expressions, unless all pulse high.
    polarities: Option<[String; 2]>,
    /// The characters of the clocks at rest and in shift, unless they are all 0 and all P.
    clock_symbols: Option<[String; 2]>,
    drives_pads_in_shift: bool,
    // The number of signals in each group.
    inputs: usize,
    outputs: usize,
    clocks: usize,
    streams: usize,
    scan_outs: usize,
    held: usize,
    pads: usize,
}

struct TableView {
    name: &'static str,
    period: String,
    strobe: String,
    edges: String,
    /// The same for a clock that pulses low.
    low_edges: String,
    /// Each clock and its edges, if those differ.
    own_edges: Vec<(String, String)>,
}

pub fn text(
    name: &str,
    timing: TesterTiming,
    (codec, ports): (&Codec, &TesterPorts),
    signals: &PinNames,
    cells: &[&str],
    stand_ins: bool,
) -> String {
    let members = signals.groups();
    let [inputs, outputs, clocks, streams, scan_outs, held, pads] =
        members.each_ref().map(Vec::len);
    let input =
        |name| (name, if signals.streams.contains(name) { "In { ScanIn; }" } else { "In;" });
    let output =
        |name| (name, if signals.scan_outs.contains(name) { "Out { ScanOut; }" } else { "Out;" });
    let chain = |(number, segments): (usize, &Vec<usize>)| {
        let pins =
            [&signals.streams, &signals.scan_outs].map(|pins| &pins[pins.len() - 1 - number]);
        let own = segments.iter().flat_map(|&segment| &codec.wiring().segments[segment].cells);
        (own.clone().count(), wrap(own.map(|&cell| quoted(cells[cell])), "", 6), pins)
    };
    // The codec's clock comes first. It rests low, and pulses in shift.
    let is_set = |mask: u64, clock: usize| clock > 0 && mask >> (clock - 1) & 1 == 1;
    let resting_at = |level: bool| {
        let own = (0..clocks).filter(|&clock| is_set(ports.resting_high, clock) == level);
        wrap(own.map(|clock| &signals.clocks[clock]), " +", 7)
    };
    let symbols = |pulses: bool| {
        let symbol = |clock| match is_set(ports.resting_high, clock) {
            _ if pulses && !is_set(ports.still_in_shift, clock) => 'P',
            level => char::from(b'0' + u8::from(level)),
        };
        (0..clocks).map(symbol).collect()
    };
    render(&Head {
        polarities: (ports.resting_high != 0).then(|| [false, true].map(resting_at)),
        clock_symbols: (ports.resting_high | ports.still_in_shift != 0)
            .then(|| [false, true].map(symbols)),
        drives_pads_in_shift: ports.drives_pads_in_shift,
        name,
        stand_ins,
        signals: members[0]
            .iter()
            .map(input)
            .chain(members[1].iter().map(output))
            .chain(signals.pads.iter().map(|name| (name, "InOut;")))
            .collect(),
        groups: GROUPS
            .into_iter()
            .zip(&members)
            .filter(|(_, all)| !all.is_empty())
            .map(|(name, all)| (name, wrap(all, " +", name.len() + 8)))
            .collect(),
        tables: tables(timing, codec.wiring().clocking, ports, &signals.clocks),
        chains: codec.shell.bypass.iter().enumerate().map(chain).collect(),
        controls: &signals.controls,
        clock: signals.clocks.iter().exactly_one().ok(),
        loads: [false, true]
            .into_iter()
            .map(|bypass| load_procedure(codec, bypass))
            .dedup()
            .collect(),
        settle: timing.settle,
        inputs,
        outputs,
        clocks,
        streams,
        scan_outs,
        held,
        pads,
    })
}

/// The waveform tables. A cycle is a wait, a rising edge, and a second wait.
fn tables(
    timing: TesterTiming,
    clocking: Clocking,
    ports: &TesterPorts,
    clocks: &[String],
) -> Vec<TableView> {
    let fast = AtSpeedCycles::new(timing.shift_ns, &timing.capture_times(&ports.capture_ns));
    let slow = timing.shift_ns / 2.0;
    let decoding = clocking.clock_period(slow);
    let mut launch = TableView::new(FAST_LAUNCH.1, slow, fast.launch_period - slow, 1);
    let mut capture = TableView::new(FAST_CAPTURE.1, fast.capture_edge, slow, 1);
    let own = izip!(clocks, &fast.launch_edges, &fast.pulse_widths);
    for (clock, &launch_edge, width) in own.filter(|_| !fast.launch_edges.iter().all_equal()) {
        for (table, rise) in [(&mut launch, launch_edge), (&mut capture, fast.capture_edge)] {
            let edges = format!("'{}' U; '{}' D;", time(rise), time(rise + width));
            table.own_edges.push((clock.clone(), edges));
        }
    }
    let mut tables = vec![
        TableView::new(IDLE.1, slow, slow, 1),
        TableView::new(SLOW_CAPTURE.1, slow, slow, 1),
        launch,
        capture,
    ];
    tables.extend(
        (!clocking.is_tester_rate())
            .then(|| TableView::new(DECODING, decoding, decoding, clocking.ratio)),
    );
    tables
}

impl TableView {
    fn new(name: &'static str, before: f64, after: f64, pulses: usize) -> Self {
        let pulse = |number: usize, [lead, trail]: [char; 2]| {
            let rise = before + number as f64 * (before + after);
            format!("'{}' {lead}; '{}' {trail};", time(rise), time(rise + before.min(after) / 2.0))
        };
        Self {
            name,
            period: time((before + after) * pulses as f64),
            strobe: time(0.8 * before),
            edges: wrap((0..pulses).map(|it| pulse(it, ['U', 'D'])), "", 19),
            low_edges: wrap((0..pulses).map(|it| pulse(it, ['D', 'U'])), "", 19),
            own_edges: Vec::new(),
        }
    }
}

/// Formats a time, rounded to the femtosecond.
fn time(nanoseconds: f64) -> String {
    format!("{}ns", (nanoseconds * 1e6).round() / 1e6)
}
