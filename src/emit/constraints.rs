//! The files for a timing tool: the inserted netlist's test-mode constraints, and a script that
//! computes power from simulated activity.

use askama::Template;
use itertools::Itertools;
use wildmatch::WildMatch;

use crate::base::{Problem, warn};
use crate::circuit::{Library, Netlist, TOP};
use crate::cost::{AtSpeedCycles, TesterTiming};
use crate::design::{PinUse, test_pins};
use crate::dft::Inserted;

#[derive(Template)]
#[template(path = "netlist/constraints.sdc", syntax = "hdl")]
pub struct Constraints<'a> {
    name: &'a str,
    timing: TesterTiming,
    /// The period of the clocks in shift.
    shift_ns: f64,
    /// The time from the last shift pulse to the first capture pulse.
    after_shift_ns: f64,
    /// The width of each clock's pulses in capture.
    capture_pulses_ns: Vec<f64>,
    /// One nanosecond, in the library's time unit.
    nanosecond: f64,
    /// The command that is given a port's name. OpenSTA 2.0.17 crashes on what `get_ports` returns
    /// for a name such as `a[0].x`, so a design with one has its ports given by name alone.
    lookup: &'static str,
    /// Each clock's name, its port, and the shortest time that a pattern allows the paths that it
    /// launches. The codec's comes first.
    clocks: Vec<(String, String, f64)>,
    /// The clocks for which that time is not the codec's.
    other_speeds: Vec<String>,
    /// The instances at the start and at the end of each set of false or multicycle paths.
    slow_paths: Vec<[Vec<String>; 2]>,
    /// Pairs of clocks that never capture together.
    apart: Vec<(String, String)>,
    /// Ports that the tester drives, and ports that it compares.
    inputs: Vec<String>,
    outputs: Vec<String>,
    /// The ports of `test_mode`, `scan_en` and `scan_rst_n`.
    controls: [String; 3],
    /// The ports that the tester cannot change, each with its level.
    held: Vec<(String, u8)>,
    /// The output enables of the pads outside the design.
    enables: Vec<String>,
    /// The asynchronous set and reset ports, each with its level during shift.
    rests: Vec<(String, u8)>,
}

impl<'a> Constraints<'a> {
    pub fn new(name: &'a str, inserted: &Inserted, timing: TesterTiming, shift_ns: f64) -> Self {
        let Inserted { netlist, access, .. } = inserted;
        // Synthesis may turn a one-bit bus into a scalar. The name without an index matches both.
        let port = |wire| match netlist.signal(wire) {
            signal if signal.wires().len() == 1 => port_pattern(&signal.name, ""),
            signal => port_pattern(&signal.name, &signal.subscript(wire)),
        };
        warn_of_wildcards(netlist);
        let has_inner_bracket =
            |name: &String| name.find(']').is_some_and(|at| at + 1 < name.len());
        let pins = std::iter::once(&access.clock).chain(&access.clocks);
        // A pulse rises in the middle of its cycle.
        let after_shift_ns = shift_ns / 2.0 + (timing.settle as f64 + 0.5) * timing.shift_ns;
        let clock = |(index, (&pin, ns)): (usize, (_, &f64))| {
            (format!("test_clock_{index}"), port(pin), ns.min(after_shift_ns))
        };
        let clocks = pins.zip(&access.capture_ns).enumerate().map(clock).collect_vec();
        let instances = |cells: &Vec<usize>| {
            let instances = cells.iter().map(|&cell| inserted.cells[cell].instance).unique();
            instances.map(|instance| cell_pattern(netlist, instance)).collect()
        };
        let pairs = (0..access.clocks.len()).cartesian_product(0..access.clocks.len());
        let apart = pairs.filter(|&(a, b)| access.crossings[a] >> b & 1 == 1);
        let codec = test_pins(PinUse::CODEC_INPUTS, inserted.mode_pin.as_slice())
            .into_iter()
            .sorted_by_key(|&pin| pin == "scan_en")
            .flat_map(|it| netlist.test_port(it));
        let [inputs, _] = inserted.unshared();
        let control = |signal| netlist.test_port(signal).map(port).join("");
        Self {
            name,
            timing,
            shift_ns,
            after_shift_ns,
            capture_pulses_ns: AtSpeedCycles::new(timing.shift_ns, &access.capture_ns).pulse_widths,
            slow_paths: access
                .slow_paths
                .iter()
                .map(|it| [&it.from, &it.to].map(instances))
                .collect(),
            nanosecond: nanosecond(&netlist.library),
            lookup: if port_names(netlist).any(has_inner_bracket) { "list" } else { "get_ports" },
            other_speeds: clocks
                .iter()
                .filter(|it| it.2 != clocks[0].2)
                .map(|it| it.0.clone())
                .collect(),
            apart: apart.map(|(a, b)| (clocks[a + 1].0.clone(), clocks[b + 1].0.clone())).collect(),
            clocks,
            inputs: codec.chain(inputs).map(port).collect(),
            controls: ["test_mode", "scan_en", "scan_rst_n"].map(control),
            enables: access.pads.iter().filter_map(|pad| pad.enable).unique().map(port).collect(),
            held: access.held.iter().map(|&(pin, level)| (port(pin), level.into())).collect(),
            outputs: inserted.tester_outputs().into_iter().map(port).collect(),
            rests: access
                .reset_levels
                .iter()
                .map(|&(bit, level)| (port(access.inputs[bit]), level.into()))
                .collect(),
        }
    }
}

/// One nanosecond in the library's time unit, which a timing tool also uses for constraints.
pub fn nanosecond(library: &Library) -> f64 {
    1000.0 / library.time_unit_ps.unwrap_or(1000.0)
}

/// The power script for OpenSTA, to be run in `sim/`.
#[derive(Template)]
#[template(path = "sim/power.tcl", syntax = "hdl")]
pub struct PowerScript<'a> {
    pub name: &'a str,
    pub top: String,
    pub liberty: Vec<String>,
    /// The length of a simulated cycle, in nanoseconds.
    pub period: f64,
}

/// Escapes `name` for `get_ports`, which reads `/` as hierarchy, brackets as a bit of a bus, and a
/// leading `-` as an option.
fn port_pattern(name: &str, subscript: &str) -> String {
    let lead = if name.starts_with('-') { " " } else { "" };
    tcl(&format!("{lead}{}{subscript}", escaped(name)))
}

/// The path of an instance, for `get_cells`.
fn cell_pattern(netlist: &Netlist, instance: usize) -> String {
    tcl(&netlist.instance_path(instance).into_iter().map(escaped).join("/"))
}

fn escaped(name: &str) -> String {
    name.chars().map(|c| if r"\/[]".contains(c) { format!(r"\{c}") } else { c.into() }).collect()
}

fn port_names(netlist: &Netlist) -> impl Iterator<Item = &String> + Clone {
    netlist.scopes[TOP].ports.iter().map(|port| &netlist.signals[port.signal].name)
}

/// `get_ports` has no escape for `*` and `?`.
fn warn_of_wildcards(netlist: &Netlist) {
    let names = port_names(netlist);
    for name in names.clone().filter(|name| name.contains(['*', '?'])) {
        let pattern = WildMatch::new(name);
        if let Some(other) = names.clone().find(|other| *other != name && pattern.matches(other)) {
            let message =
                format!("in the SDC, the name of the port `{name}` also matches `{other}`");
            return warn(&Problem::new(message, "rename the port, or correct the SDC by hand"));
        }
    }
}

/// Quotes `text` as one Tcl word, with no substitution.
pub fn tcl(text: &str) -> String {
    if !text.contains(['{', '}', '\n']) && !text.ends_with('\\') {
        return format!("{{{text}}}");
    }
    let escape =
        |c: char| if c.is_alphanumeric() { c.to_string() } else { format!("\\u{:04x}", c as u32) };
    text.chars().map(escape).collect()
}
