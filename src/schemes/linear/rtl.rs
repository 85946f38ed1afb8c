//! What the templates of the ring generator print.

use askama::Template;

use super::Linear;
use super::pace::{Header, PARTS};
use crate::gf2::Word;
use crate::rtl::{Module, bits_for, literal, range, select, widen};

#[derive(Template)]
#[template(path = "rtl/linear.v", syntax = "hdl")]
struct Top<'a> {
    name: &'a str,
    channels: usize,
    chains: usize,
    outputs: usize,
    groups: usize,
    slices: usize,
    header: Option<Header>,
    carry: bool,
}

#[derive(Template)]
#[template(path = "rtl/linear_ring.v", syntax = "hdl")]
struct Generator<'a> {
    name: &'a str,
    polynomial: String,
    channels: usize,
    carry: bool,
    /// The next value of each stage.
    stages: Vec<String>,
    outputs: Vec<String>,
}

#[derive(Template)]
#[template(path = "rtl/linear_pacer.v", syntax = "hdl")]
struct Pacer<'a> {
    name: &'a str,
    step: f64,
    header: Header,
    counters: Counters,
    /// The digit, as wide as the pace.
    addend: String,
    /// The wait that the pace asks for, one bit wider than the time waited.
    wait: String,
}

/// The pacer's fixed-point time.
pub struct Counters {
    /// A whole cycle.
    cycle: usize,
    /// Zeros below the pace, where a step is more than a cycle.
    zeros: usize,
    pub waited_bits: usize,
}

impl Counters {
    pub fn new(header: Header) -> Self {
        let unit = header.step.min(PARTS);
        let (cycle, step) = (PARTS / unit, header.step / unit);
        let waited_bits = bits_for((header.paces() - 1) * step + cycle);
        Self { cycle, zeros: step.ilog2() as usize, waited_bits }
    }
}

pub fn modules(design: &Linear, name: &str) -> Vec<Module> {
    let top = Top {
        name,
        channels: design.wiring.channels,
        chains: design.wiring.segments.len(),
        outputs: design.ring.taps.len(),
        groups: design.groups,
        slices: design.slices,
        header: design.header,
        carry: design.carry,
    };
    let mut modules = vec![
        Module::new(name, "decompressor", &top),
        Module::new(name, "ring", &generator(design, name)),
    ];
    modules.extend(design.header.map(|header| Module::new(name, "pacer", &pacer(header, name))));
    modules
}

fn generator<'a>(design: &Linear, name: &'a str) -> Generator<'a> {
    let ring = &design.ring;
    let stage = |stage: usize| {
        let loops = ring.feedback.iter().filter(|(_, to)| to >> stage & 1 == 1);
        let sources = stage.checked_sub(1).into_iter().chain(loops.flat_map(|l| l.0.variables()));
        let channels = (0..ring.injectors.len()).filter(|&c| ring.injectors[c] >> stage & 1 == 1);
        let injected = channels.map(|channel| format!("inject[{channel}]"));
        xor(sources.map(|source| format!("ring_q[{source}]")).chain(injected))
    };
    let output = |taps: &u128| xor(taps.variables().map(|stage| format!("ring_d[{stage}]")));
    Generator {
        name,
        polynomial: ring.polynomial.to_string(),
        channels: ring.injectors.len(),
        carry: design.carry,
        stages: (0..ring.length()).map(stage).collect(),
        outputs: ring.taps.iter().map(output).collect(),
    }
}

fn xor(terms: impl Iterator<Item = String>) -> String {
    crate::rtl::wrap(terms, " ^", 23)
}

fn pacer(header: Header, name: &str) -> Pacer<'_> {
    let counters = Counters::new(header);
    let scaled = match counters.zeros {
        0 => "pace_q".into(),
        zeros => format!("pace_q, {}", literal(zeros, 0)),
    };
    Pacer {
        name,
        step: header.step as f64 / PARTS as f64,
        header,
        addend: widen("digit", header.digit_bits, header.pace_bits),
        wait: widen(&scaled, header.pace_bits + counters.zeros, counters.waited_bits + 1),
        counters,
    }
}
