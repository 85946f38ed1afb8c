//! Proves that the inserted netlist, as written, is equivalent to the original in mission mode.
//!
//! Both are cut at their ports, registers and black boxes, which are matched by name. Every
//! function between those points must then be the same, whatever the added pins and cells hold.

mod miter;
mod pessimism;
#[cfg(test)]
mod tests;

pub use pessimism::blocks_the_same_unknowns;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use self::miter::{Miter, SatLiteral, TRUE};
use crate::base::{Error, Result};
use crate::circuit::{
    CellOrigin, Direction, FaultSites, KeyPoints, KeySink, KeySource, Logic, Net, Netlist,
    Register, Signals, TOP, Terminal, Topology, Unknown, Wire,
};
use crate::design::ModePin;
use crate::dft::access::codec_pin;
use crate::dft::mission;
use crate::dft::pins::detach_tap;
use crate::formats::{self, verilog};

/// Where the written netlist has its `test_mode`.
#[derive(Clone, Copy)]
pub enum ModeSource<'a> {
    /// A port of its own, unless it is among these [shared ones](Netlist::shared_ports).
    Ports(&'a [(String, Vec<Wire>)]),
    /// An output of the TAP, which is 0 while `trst_n` is.
    Tap(Option<ModePin>),
}

/// Reads `text` back and compares it with `original`. A failure names the pin that differs.
pub fn prove_mission_mode(original: &Netlist, text: &str, source: ModeSource) -> Result<()> {
    let mut written = read_back(original, text)?;
    let mut ties = Vec::new();
    match source {
        ModeSource::Ports(signals) => {
            let same_port = |&pin: &Wire| {
                let mut ports = written.port_bits().map(|it| it.0);
                ports.find(|&it| written.wire_name(it) == original.wire_name(pin))
            };
            let pins = |(signal, pins): &(String, Vec<Wire>)| {
                (signal.clone(), pins.iter().filter_map(same_port).collect())
            };
            written.shared_ports = signals.iter().map(pins).collect();
            ties.extend(signals.iter().filter(|it| it.0 == "test_mode").map(|it| (it.1[0], false)));
        }
        ModeSource::Tap(mode_pin) => {
            let detached = detach_tap(&written, mode_pin.as_slice())?;
            if !reset_ends_test_mode(&written, &detached) {
                return Err(failed("`trst_n` at 0 does not hold the TAP's `test_mode` at 0"));
            }
            written = detached;
        }
    }
    let names: FxHashSet<String> =
        (0..original.instances.len()).map(|it| written_name(original, it)).collect();
    for instance in 0..written.instances.len() {
        written.instances[instance].added = !names.contains(&written_name(&written, instance));
    }
    let (before, after) = (Topology::of(original), Topology::of(&written));
    let failure = undriven_input(&before, &after).or_else(|| difference((&before, &ties), &after));
    failure.map_or(Ok(()), |what| Err(failed(&what)))
}

fn failed(what: &str) -> Error {
    Error::failed_check(format!("the proof of mission mode failed: {what}"))
}

/// Whether `test_mode` comes from a flip-flop that `trst_n` forces. A TAP that is RTL is trusted.
fn reset_ends_test_mode(chip: &Netlist, detached: &Netlist) -> bool {
    let topology = Topology::of(chip);
    let signals = Signals::new(&topology, &chip.port("trst_n").map(|it| (it, false)).collect_vec());
    let is_forced_low = |net: Wire| {
        let (root, inverted) = signals.literal(net);
        let Some(flop) = topology.register(root) else {
            return topology
                .drivers(root)
                .any(|at| chip.cell(at.instance).origin == CellOrigin::Codec);
        };
        let storage = chip.storage(flop);
        let forces = [&storage.clear, &storage.preset].map(|it| signals.resolve(flop.instance, it));
        forces == [!inverted, inverted].map(Logic::Const)
    };
    let port = detached.port("test_mode").start();
    detached.assigns.iter().any(|it| it.source == port && is_forced_low(it.target))
}

fn read_back(original: &Netlist, text: &str) -> Result<Netlist> {
    let (source, top) =
        (formats::Source::new("the inserted netlist", text), &original.scopes[TOP].module);
    let read = verilog::read_quietly(&source, original.library.clone(), Some(top));
    read.map(|(written, _)| written).map_err(|error| {
        Error::failed_check(format!(
            "the inserted netlist cannot be read back: {}",
            error.problems[0].message
        ))
    })
}

/// Finds an input with no driver, unless it has none in the original either.
fn undriven_input(before: &Topology, after: &Topology) -> Option<String> {
    let (original, written) = (before.netlist, after.netlist);
    let open: FxHashSet<Wire> = before.undriven().into_iter().collect();
    let wires = original.wires().filter(|&wire| open.contains(&before.net(wire)));
    let wire_name = |wire: Wire| match original.signal(wire) {
        signal if signal.name.is_empty() => {
            original.path(signal.scope, &verilog::given_name(original, wire))
        }
        _ => original.wire_name(wire),
    };
    let loads = open.iter().flat_map(|&net| before.loads(net)).map(|at| pin_name(original, at));
    let known: FxHashSet<String> = wires.map(wire_name).chain(loads).collect();
    let named = written.wires().filter(|_| !known.is_empty());
    let named = named.filter(|&wire| known.contains(&written.wire_name(wire)));
    let open_before: FxHashSet<Wire> = named.map(|wire| after.net(wire)).collect();
    let loads = after.undriven().into_iter().filter(|net| !open_before.contains(net));
    let mut pins = loads.flat_map(|net| after.loads(net)).map(|at| pin_name(written, at));
    pins.find(|pin| !known.contains(pin)).map(|pin| format!("the input `{pin}` has no driver"))
}

/// Describes the first key point that is not proved equivalent. `ties` are on the original's ports.
fn difference((before, ties): (&Topology, &[(Wire, bool)]), after: &Topology) -> Option<String> {
    let held = mission::with_test_mode(after, false);
    if codec_pin(after, "scan_en").into_iter().any(|wire| held.constant(wire) != Some(false)) {
        return Some("the codec's `scan_en` is not held at 0".into());
    }
    let cuts: FxHashSet<String> = before.cuts.iter().map(|&net| net_name(before, net)).collect();
    let driven =
        after.order.iter().copied().filter(|&net| !cuts.is_empty() && after.drivers(net).len() > 0);
    let cuts = driven.filter(|&net| cuts.contains(&net_name(after, net))).collect_vec();
    let Ok(ours) = mission::key_points(after, &cuts, FaultSites::Nets) else {
        return Some("the test logic closes a combinational loop".into());
    };
    let theirs = KeyPoints::with_ties(before, FaultSites::Nets, ties);
    let mut miter = Miter::new();
    let theirs = functions(before, &theirs, &mut miter);
    let ours = functions(after, &ours, &mut miter);
    let mut unmatched: FxHashMap<&str, SatLiteral> =
        ours.iter().map(|it| (&*it.key, it.value)).collect();
    for Function { key, pin, value } in &theirs {
        match unmatched.remove(&**key) {
            None => return Some(format!("`{pin}` is gone")),
            Some(ours) if !miter.proves_equal(*value, ours) => {
                return Some(format!("with `test_mode` at 0, `{pin}` differs from the original's"));
            }
            Some(_) => {}
        }
    }
    let mut extra = ours.iter().filter(|it| unmatched.contains_key(&*it.key));
    let active = extra.find(|it| !miter.proves_equal(it.value, -TRUE));
    active.map(|it| {
        format!("`{}` acts with `test_mode` at 0, and the original has no such pin", it.pin)
    })
}

/// The function that drives one key point.
struct Function {
    /// The same in both netlists, even where a cell has been swapped for a scan cell.
    key: String,
    pin: String,
    value: SatLiteral,
}

fn functions(topology: &Topology, points: &KeyPoints, miter: &mut Miter) -> Vec<Function> {
    let (netlist, circuit) = (topology.netlist, &points.circuit);
    let register = |it: Register| {
        let storage = netlist.storage(it);
        format!(
            "{} {} {} {:?}",
            written_name(netlist, it.instance),
            it.bit,
            storage.is_latch,
            storage.both
        )
    };
    let box_pin =
        |at: Terminal| format!("{} {}", netlist.cell(at.instance).name, pin_name(netlist, at));
    let source = |source: &KeySource| match *source {
        KeySource::Port(port) => format!("port {}", netlist.wire_name(port)),
        KeySource::Driven(port) => format!("driven {}", netlist.wire_name(port)),
        KeySource::Inner(Unknown::State(it)) => register(it),
        KeySource::Inner(Unknown::Output(at)) => box_pin(at),
        KeySource::Inner(Unknown::Cut(net)) => format!("cut {}", net_name(topology, net)),
        KeySource::Inner(Unknown::Floating(net)) => format!("floating {}", net_name(topology, net)),
        KeySource::Inner(Unknown::Contention(net)) => {
            format!("contention {}", net_name(topology, net))
        }
        // `undriven_input` has checked that the original leaves these nets open too.
        KeySource::Inner(Unknown::Undriven(_)) => "undriven".into(),
    };
    let columns =
        points.sources.iter().map(source).chain(points.registers.iter().map(|&it| register(it)));
    let values = miter.add(circuit, columns);

    let of_register = |what: &str, it: Register, logic: &Logic| {
        let pins = &netlist.cell(it.instance).pins;
        let inputs = logic.vars().into_iter().map(|pin| pin as usize);
        let pin = inputs
            .filter(|&pin| pins[pin].direction == Direction::Input)
            .min_by_key(|&pin| pins[pin].is_scan_input);
        let pin =
            pin.map_or_else(|| netlist.register_name(it), |pin| netlist.pin_name(it.instance, pin));
        (format!("{what} {}", register(it)), pin)
    };
    let sink = |sink: &KeySink| match *sink {
        KeySink::Port(port) => {
            (format!("port {}", netlist.wire_name(port)), netlist.wire_name(port))
        }
        KeySink::Input(at) => (box_pin(at), pin_name(netlist, at)),
        KeySink::Cut(net) => (format!("cut {}", net_name(topology, net)), net_name(topology, net)),
        KeySink::Clock(it) => of_register("clock", it, &netlist.storage(it).clock),
        KeySink::Clear(it) => of_register("clear", it, &netlist.storage(it).clear),
        KeySink::Preset(it) => of_register("preset", it, &netlist.storage(it).preset),
    };
    let data =
        points.registers.iter().map(|&it| of_register("data", it, &netlist.storage(it).data));
    let nets = circuit.outputs.iter().copied().chain(circuit.flops.iter().map(|flop| flop.next));
    let function =
        |((key, pin), net): ((String, String), Net)| Function { key, pin, value: values[net] };
    points.sinks.iter().map(sink).chain(data).zip(nets).map(function).collect()
}

/// An instance's path in the written file, where unnamed cells have been given names.
fn written_name(netlist: &Netlist, instance: usize) -> String {
    let it = &netlist.instances[instance];
    match it.name.is_empty() && netlist.cell(instance).origin != CellOrigin::Primitive {
        true => netlist.path(it.scope, &verilog::instance_name(netlist, instance)),
        false => netlist.instance_name(instance),
    }
}

fn pin_name(netlist: &Netlist, Terminal { instance, pin }: Terminal) -> String {
    let cell = netlist.cell(instance);
    format!("{}/{}{}", written_name(netlist, instance), cell.pins[pin].name, cell.subscript(pin))
}

/// Names a net after its first driver, since insertion may give the net itself more names.
fn net_name(topology: &Topology, net: Wire) -> String {
    topology.drivers(net).map(|at| pin_name(topology.netlist, at)).min().unwrap_or_default()
}
