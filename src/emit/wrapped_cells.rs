//! Wrappers that `sim --models` puts around a vendor's flip-flops and latches. They keep a model
//! that has no delay from racing, and load one whose state the testbench cannot reach.

use std::collections::{BTreeMap, BTreeSet};

use askama::Template;
use itertools::Itertools;

use super::cells::{ports, state, term, used_cells};
use crate::circuit::Logic::Var;
use crate::circuit::{Cell, Direction, Netlist};
use crate::cost::AtSpeedCycles;
use crate::dft::ScanPath;
use crate::formats::verilog::escaped;

/// The file of wrappers in `sim/`, and what follows a cell's name in the name of its wrapper.
pub const WRAPPERS: &str = "wrapped_cells.v";
pub const WRAPPED: &str = "$wrapped";

#[derive(Template)]
#[template(path = "sim/wrapped_cells.v", syntax = "hdl")]
pub struct CellWrappers<'a> {
    name: &'a str,
    /// A quarter of the time that the testbench allows for a parallel load, in nanoseconds.
    step: f64,
    /// The delay of the outputs, which leaves most of the time between launch and capture.
    delay: f64,
    wrappers: Vec<CellWrapper>,
}

struct CellWrapper {
    name: String,
    cell: String,
    ports: String,
    connections: String,
    /// Each output that shows the state, and the wire on which the model drives it.
    delayed: Vec<(String, String)>,
    /// For a flip-flop: each variable that the testbench reads and sets, and the value it follows.
    states: Vec<(String, String)>,
    is_loadable: bool,
}

impl<'a> CellWrappers<'a> {
    /// `period` is the length of a simulated cycle.
    pub fn new(
        name: &'a str,
        netlists: &[&Netlist],
        period: f64,
        at_speed: Option<&AtSpeedCycles>,
    ) -> Self {
        let wrappers = used_cells(netlists.iter().copied())
            .filter_map(|(cell, supplies)| wrapper(cell, &supplies));
        let step = period / 40.0;
        let delay =
            at_speed.iter().flat_map(|it| &it.pulse_widths).fold(step, |least, it| it.min(least));
        Self { name, step, delay, wrappers: wrappers.collect() }
    }
}

/// `None` for a cell with no output that shows its state. A clock gate must not be delayed.
fn wrapper(cell: &Cell, supplies: &BTreeSet<&str>) -> Option<CellWrapper> {
    let shows_state = |pin: &usize| {
        let shown = cell.pins[*pin].function.as_ref().and_then(|it| it.literal());
        shown.is_some_and(|(var, _)| cell.storage.iter().any(|storage| storage.state == var))
    };
    let delayed = cell.facing(Direction::Output).filter(shows_state).collect_vec();
    let (own, early) = (|pin: usize| term(cell, &Var(pin as u32)), |pin| format!("early{pin}$"));
    let paths: Option<Vec<_>> =
        (0..cell.storage.len()).map(|bit| ScanPath::of(cell, bit)).collect();
    let paths = paths.unwrap_or_default();
    let loads = loads(&paths);
    let wire = |pin: usize| match loads.as_ref().and_then(|loads| loads.get(&(pin as u32))) {
        Some(value) => format!("loading$ ? {value} : {}", own(pin)),
        None if delayed.contains(&pin) => early(pin),
        None => own(pin),
    };
    let pins = (0..cell.pins.len()).filter(|&pin| cell.pins[pin].direction != Direction::Internal);
    let buses = pins.chunk_by(|&pin| &*cell.pins[pin].name);
    let buses = buses
        .into_iter()
        .map(|(name, bits)| (name, format!("{{{}}}", bits.map(wire).format(", "))));
    let supplies_of = supplies.iter().map(|&name| (name, escaped(name).into_owned()));
    let mut connections =
        buses.chain(supplies_of).map(|(name, it)| format!(".{}({it})", escaped(name)));
    let follows = |(bit, path): (usize, &ScanPath)| {
        (state(bit), inverted_if(early(path.output.0 as usize), path.output.1))
    };
    (!delayed.is_empty()).then(|| CellWrapper {
        name: escaped(&format!("{}{WRAPPED}", cell.name)).into(),
        cell: escaped(&cell.name).into(),
        ports: ports(cell, supplies),
        connections: connections.join(", "),
        delayed: delayed.iter().map(|&pin| (own(pin), early(pin))).collect(),
        states: paths.iter().enumerate().map(follows).collect(),
        is_loadable: loads.is_some(),
    })
}

/// The value of each input that clocks the state variables into the cell. `None` if its bits need
/// different values on one pin.
fn loads(paths: &[ScanPath]) -> Option<BTreeMap<u32, String>> {
    let mut values = BTreeMap::new();
    for (bit, ScanPath { clock, input, enables, .. }) in paths.iter().enumerate() {
        let levels = enables.iter().map(|&(pin, level)| (pin, format!("1'b{}", u8::from(level))));
        let pulse = (clock.0, inverted_if("pulse$".into(), clock.1));
        for (pin, value) in levels.chain([pulse, (input.0, inverted_if(state(bit), input.1))]) {
            if *values.entry(pin).or_insert(value.clone()) != value {
                return None;
            }
        }
    }
    Some(values)
}

fn inverted_if(value: String, inverts: bool) -> String {
    if inverts { format!("!{value}") } else { value }
}
