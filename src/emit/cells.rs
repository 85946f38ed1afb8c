//! Simulation models of a netlist's library cells, written from their Liberty functions.

use std::collections::{BTreeMap, BTreeSet};

use askama::Template;
use itertools::Itertools;

use crate::circuit::Logic::{self, Const, Var};
use crate::circuit::{Cell, Direction, Netlist, Op, Origin, Storage};
use crate::formats::verilog::escaped;

/// The register inside a model.
pub const STATE: &str = "state$";

#[derive(Template)]
#[template(path = "sim/cells.v", syntax = "hdl")]
pub struct CellModels {
    models: Vec<Model>,
}

struct Model {
    name: String,
    ports: String,
    statements: Vec<String>,
}

impl CellModels {
    pub fn of(netlist: &Netlist) -> Self {
        // A cell's model has the power pins that any of its instances connects.
        let mut used = BTreeMap::<&str, (&Cell, BTreeSet<&str>)>::new();
        for instance in &netlist.instances {
            let cell = &netlist.library.cells[instance.cell];
            if matches!(cell.origin, Origin::Liberty | Origin::Physical) {
                let (known, supplies) = used.entry(&cell.name).or_insert((cell, BTreeSet::new()));
                *known = std::cmp::max_by_key(cell, *known, |cell| cell.pins.len());
                supplies.extend(instance.supplies.iter().map(|(pin, _)| &**pin));
            }
        }
        Self { models: used.into_values().map(|(cell, supplies)| model(cell, supplies)).collect() }
    }
}

fn model(cell: &Cell, supplies: BTreeSet<&str>) -> Model {
    let pins = cell.pins.iter().filter(|pin| pin.direction != Direction::Internal);
    let pins = pins.dedup_by(|a, b| a.name == b.name);
    let signals = pins.clone().map(|pin| {
        let bus = pin.bus.map_or(String::new(), |(left, right)| format!("[{left}:{right}] "));
        format!("{} {bus}{}", pin.direction.keyword(), escaped(&pin.name))
    });
    let ports = signals.chain(supplies.into_iter().map(|pin| format!("input {}", escaped(pin))));
    let mut statements =
        cell.storage.as_ref().map_or(Vec::new(), |storage| register(cell, storage));
    for pin in
        pins.clone().filter(|pin| pin.direction == Direction::Output || pin.function.is_some())
    {
        let value =
            pin.function.as_ref().map_or("'bx".into(), |function| expression(cell, function));
        let value = match &pin.floats {
            Const(false) => value,
            floats => format!("{} ? 1'bz : {value}", term(cell, floats)),
        };
        statements.push(format!("assign {} = {value};", escaped(&pin.name)));
    }
    Model { name: escaped(&cell.name).into(), ports: ports.collect_vec().join(", "), statements }
}

fn register(cell: &Cell, storage: &Storage) -> Vec<String> {
    let mut forces = [(&storage.clear, "1'b0"), (&storage.preset, "1'b1")];
    forces.rotate_left(usize::from(storage.both == Some(true)));
    let forces = forces.into_iter().filter(|(when, _)| **when != Const(false));
    let edge = |logic: &Logic| match logic {
        Logic::Not(inner) => format!("negedge {}", term(cell, inner)),
        _ => format!("posedge {}", term(cell, logic)),
    };
    let triggers = std::iter::once(&storage.clock).chain(forces.clone().map(|(when, _)| when));
    let (events, gate) = if storage.is_latch {
        let pins = triggers.chain([&storage.data]).flat_map(Logic::vars).unique();
        let events = pins.map(|pin| term(cell, &Var(pin))).join(" or ");
        (events, format!("if ({}) ", expression(cell, &storage.clock)))
    } else {
        (triggers.map(edge).join(" or "), String::new())
    };
    let forced = forces
        .map(|(when, level)| format!("if ({}) {STATE} <= {level}; else ", expression(cell, when)));
    vec![
        format!("reg {STATE};"),
        format!("always @({events})"),
        format!("  {}{gate}{STATE} <= {};", forced.format(""), expression(cell, &storage.data)),
    ]
}

fn expression(cell: &Cell, logic: &Logic) -> String {
    let Logic::Gate(op, terms) = logic else { return term(cell, logic) };
    let joint = match op {
        Op::And => " & ",
        Op::Or => " | ",
        _ => " ^ ",
    };
    terms.iter().map(|inner| term(cell, inner)).join(joint)
}

fn term(cell: &Cell, logic: &Logic) -> String {
    match logic {
        Const(level) => format!("1'b{}", u8::from(*level)),
        Var(pin) if cell.pins[*pin as usize].direction == Direction::Internal => STATE.into(),
        Var(pin) => escaped(&cell.pins[*pin as usize].name).into(),
        Logic::Not(inner) => format!("!{}", term(cell, inner)),
        Logic::Gate(..) => format!("({})", expression(cell, logic)),
    }
}
