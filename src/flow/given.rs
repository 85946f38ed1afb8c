//! Carries the pin values and expected responses of a STIL input into the program.

use std::collections::HashSet;

use crate::base::{Problem, warn};
use crate::codec::Codec;
use crate::formats::stil::Tail;
use crate::program::{Pattern, Program, Responses};
use crate::report::{Report, grouped};
use crate::scan::{Port, Ports};

/// The codec's own columns and signals.
const TAKEN: [&str; 9] = [
    "timing",
    ":",
    "clk",
    "scan_rst_n",
    "scan_en",
    "scan_bypass",
    "scan_lpwr",
    "scan_in",
    "scan_out",
];

pub const UNCOMPACTED: &str = "The responses hold X, so each chain gets an output of its own, as far \
    as the pins go. Setting `outputs` allows more chains on fewer pins, and compares fewer responses.";

/// Renames the pins whose names the codec has, and notes that.
pub fn rename_clashes(tail: &mut Tail) {
    let constants = tail.constants.iter_mut().map(|constant| &mut constant.0);
    let names: Vec<_> = tail
        .clocks
        .iter_mut()
        .chain(constants)
        .chain(&mut tail.inputs)
        .chain(&mut tail.outputs)
        .collect();
    let mut used: HashSet<String> = names.iter().map(|name| name.to_string()).collect();
    for name in names {
        if name.is_empty() || TAKEN.contains(&name.split('[').next().unwrap_or_default()) {
            let mut free = format!("design_{name}");
            while !used.insert(free.clone()) {
                free.insert_str(0, "design_");
            }
            tail.notes.push(format!(
                "The pin {name} is called {free} here: the codec has one of that name."
            ));
            *name = free;
        }
    }
}

/// Says where unknown values come from, if the responses leave any cell open.
pub fn unknowns(tail: &Tail) -> Option<String> {
    let open = tail.outcomes.iter().any(|each| each.response.care_count() < each.response.width());
    open.then(|| "an X among the STIL file's responses".into())
}

pub fn program(tail: &Tail, mut patterns: Vec<Pattern>, codec: &Codec) -> Program {
    for pattern in &mut patterns {
        let outcome = &tail.outcomes[pattern.source.expect("every pattern is a cube")];
        pattern.pins = outcome.beats[0].inputs.clone();
        pattern.beats = outcome.beats.clone();
        pattern.response = outcome.response.clone();
        if pattern.bypass.is_none() {
            pattern.mask = codec.mask_for(&pattern.response, |_| 1.0);
        }
    }
    let pins = |names: &[String]| names.iter().cloned().map(Port::scalar).collect();
    let ports = Ports {
        clocks: tail.clocks.clone(),
        constants: tail.constants.clone(),
        rests: tail.in_shift.care_bits().collect(),
        inputs: pins(&tail.inputs),
        outputs: pins(&tail.outputs),
        ..Ports::default()
    };
    Program { patterns, ports, responses: Responses::Given, at_speed: false }
}

/// The test then finds fewer faults than its generator reported.
pub fn warn_of_lost_responses(report: &Report) {
    let Some(given) = report.given_responses.filter(|given| given.compared < given.bits) else {
        return;
    };
    let message = format!(
        "only {} of the {} given response bits are compared: X values hide the rest in the compactor",
        grouped(given.compared as f64),
        grouped(given.bits as f64),
    );
    let remedy = format!(
        "the generator's fault coverage does not hold for this program; raise `outputs` in [compactor] \
         towards the {} leaves, or lower `max_chains`",
        report.leaves
    );
    warn(&Problem::new(message, remedy));
}
