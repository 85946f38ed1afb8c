//! The values that the Verilog templates of `linear` print.

use askama::Template;

use super::design::Linear;
use super::pace::{PARTS, PaceHeader};
use super::ring::RingState;
use crate::gf2::Word;
use crate::rtl::{Module, bits_for, literal, range, select, spread, widen, wrap};

#[derive(Template)]
#[template(path = "rtl/linear.v", syntax = "hdl")]
struct LinearView<'a> {
    name: &'a str,
    channels: usize,
    chains: usize,
    outputs: usize,
    groups: usize,
    slices: usize,
    header: Option<PaceHeader>,
    carry: bool,
    zoned: bool,
}

#[derive(Template)]
#[template(path = "rtl/linear_zones.v", syntax = "hdl")]
struct ZonesView<'a> {
    name: &'a str,
    channels: usize,
    chains: usize,
    zones: usize,
    passes: String,
}

#[derive(Template)]
#[template(path = "rtl/linear_ring.v", syntax = "hdl")]
struct RingView<'a> {
    name: &'a str,
    polynomial: String,
    stages: usize,
    carry: bool,
    rests_at_zero: bool,
    /// The feedback wires as pairs of stages, except the one that closes the ring.
    loops: Vec<(u32, u32)>,
    injectors: Vec<String>,
    outputs: Vec<String>,
}

#[derive(Template)]
#[template(path = "rtl/linear_pacer.v", syntax = "hdl")]
struct Pacer<'a> {
    name: &'a str,
    step: f64,
    header: PaceHeader,
    counters: PacerCounters,
    /// The header digit, zero-extended to the width of the pace.
    addend: String,
    /// The wait that the pace requires, one bit wider than the wait counter.
    wait: String,
}

/// The fixed-point format of the pacer's wait counter.
pub struct PacerCounters {
    /// The count that stands for one cycle.
    cycle: usize,
    /// The zero bits appended to the pace when a step is longer than a cycle.
    zeros: usize,
    pub waited_bits: usize,
}

impl PacerCounters {
    pub fn new(header: PaceHeader) -> Self {
        let unit = header.step.min(PARTS);
        let (cycle, step) = (PARTS / unit, header.step / unit);
        let waited_bits = bits_for((header.paces() - 1) * step + cycle);
        Self { cycle, zeros: step.ilog2() as usize, waited_bits }
    }
}

pub fn modules(design: &Linear, name: &str) -> Vec<Module> {
    let top = LinearView {
        name,
        channels: design.wiring.channels,
        chains: design.wiring.segments.len(),
        outputs: design.ring.taps.len(),
        groups: design.groups,
        slices: design.slices,
        header: design.header,
        carry: design.carry,
        zoned: design.zones.count > 0,
    };
    let mut modules = vec![
        Module::new(name, "decompressor", &top),
        Module::new(name, "ring", &generator(design, name)),
    ];
    modules.extend(design.header.map(|header| Module::new(name, "pacer", &pacer(header, name))));
    modules.extend(top.zoned.then(|| Module::new(name, "zones", &zones_view(design, name))));
    modules
}

fn zones_view<'a>(design: &Linear, name: &'a str) -> ZonesView<'a> {
    let (zones, channels) = (design.zones, design.wiring.channels);
    let members = |zone| format!("{{{}{{is_open[{zone}]}}}}", zones.members(zone).len());
    let passes = match zones.count == zones.chains {
        true => "is_open".into(),
        false => wrap((0..zones.count).rev().map(members), ",", 22),
    };
    ZonesView { name, channels, chains: zones.chains, zones: zones.count, passes }
}

fn generator<'a>(design: &Linear, name: &'a str) -> RingView<'a> {
    let (ring, stages) = (&design.ring, design.ring.length());
    let loops = ring.feedback[..ring.feedback.len() - 1].iter();
    let injector =
        |set: &RingState| format!("{stages}'h{set:0digits$x}", digits = stages.div_ceil(4));
    let output = |taps: &RingState| wrap(taps.variables().map(|s| format!("state[{s}]")), " ^", 21);
    RingView {
        name,
        polynomial: ring.polynomial.to_string(),
        stages,
        carry: design.carry,
        rests_at_zero: design.wiring.rests_at_zero,
        loops: loops.map(|(from, to)| (from.ilog2(), to.ilog2())).collect(),
        injectors: ring.injectors.iter().map(injector).collect(),
        outputs: ring.taps.iter().map(output).collect(),
    }
}

fn pacer(header: PaceHeader, name: &str) -> Pacer<'_> {
    let counters = PacerCounters::new(header);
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
