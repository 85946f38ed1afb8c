//! From a netlist to the [`Design`] that patterns are made for, and on to the inserted netlist.

use itertools::Itertools;

use super::access::Access;
use super::area::{InsertedArea, logic_ge};
use super::domains::{note_clocks, shift_races};
use super::insert::{Editor, PREFIX, Socket, stitch};
use super::rules::{Findings, Mended, RuleKeys, mend};
use super::trace::{Traced, codec_pin};
use super::view::View;
use super::{Design, Segment, Wrap};
use crate::base::{Error, Problem, Result, warn};
use crate::circuit::{Direction, Netlist, Origin, Signals, TOP, Topology, Wire};

/// The codec's pins that the inserted design has as ports of the same name, beside `scan_en`.
pub const CODEC_PORTS: [&str; 5] =
    ["scan_rst_n", "scan_bypass", "scan_lpwr", "scan_in", "scan_out"];

/// A design whose patterns are being made.
pub struct Insertion {
    stage: Stage,
    access: Access,
    pub findings: Findings,
}

enum Stage {
    /// It waits for its codec.
    Mended(Box<Editor>),
    /// It has been through layout with one.
    Traced(Box<Netlist>, Traced),
}

/// A design with scan and codec.
pub struct Inserted<'a> {
    pub netlist: Netlist,
    pub access: &'a Access,
    /// The instance of each scan cell.
    pub cells: Vec<usize>,
    /// `None` without a library, and after layout.
    pub area: Option<InsertedArea>,
}

/// Whether cubepress has put a codec into this netlist.
pub fn has_codec(netlist: &Netlist) -> bool {
    let ports = ["test_mode", "scan_en", "scan_rst_n", "scan_bypass", "scan_in", "scan_out"];
    ports.into_iter().all(|name| netlist.port(name).next().is_some())
        || netlist.instances.iter().any(|instance| instance.name.starts_with(PREFIX))
}

impl Insertion {
    /// Applies the design rules. `name` starts the names of any modules that must be added.
    pub fn prepare(
        netlist: Netlist,
        name: &str,
        wrap: Option<Wrap>,
        keys: &RuleKeys,
        at_speed: bool,
    ) -> Result<(Design, Self)> {
        let Mended { mut editor, flops, mut findings, clock_tree } = mend(netlist, name, keys)?;
        let mended = editor.netlist.clone();
        let topology = Topology::of(&mended);
        let ties = [(editor.test_mode, true), (editor.scan_en, false)];
        let signals = Signals::new(&topology, &ties);
        let view = View::new(&signals, &flops, &clock_tree)?;
        // The codec must see a pulse in every capture, which no one clock of several can promise.
        let clock = match view.clocks[..] {
            [] => editor.netlist.add_input("clk"),
            [only] => only,
            _ => editor.netlist.add_input("scan_clk"),
        };
        let wrap = wrap.unwrap_or(if flops.is_empty() { Wrap::All } else { Wrap::None });
        let (design, access) =
            view.design(&editor.netlist, clock, wrap, &ties.map(|(pin, _)| pin))?;
        if design.cells.is_empty() {
            let message =
                format!("`{}` has nothing to put in a scan chain", mended.scopes[TOP].module);
            return Err(Error::new(
                message,
                "check that it is the top module, and leave `wrap` out",
            ));
        }
        note_clocks(&mut findings, &topology, &access, at_speed);
        Ok((design, Self { stage: Stage::Mended(Box::new(editor)), access, findings }))
    }

    /// For a netlist that [`has_codec`]. Its cells have their numbers only after [`Self::seat`].
    pub fn trace(
        mut netlist: Netlist,
        wrap: Option<Wrap>,
        cells: usize,
        at_speed: bool,
    ) -> Result<(Design, Self)> {
        let as_read = netlist.clone();
        let topology = Topology::of(&as_read);
        let port = |name| as_read.port(name);
        let low =
            ["scan_en", "scan_in", "scan_lpwr"].into_iter().flat_map(port).map(|pin| (pin, false));
        let high =
            port("test_mode").chain(port("scan_rst_n")).chain(codec_pin(&topology, "seg_shift"));
        let ties = low.chain(high.map(|wire| (wire, true))).collect_vec();
        let traced = Traced::new(&topology, cells)?;
        let mut findings = mark_test_logic(&mut netlist, &topology, &ties);

        let topology = Topology::of(&netlist);
        let signals = Signals::new(&topology, &ties);
        let view = View::new(&signals, &traced.chains.concat(), &[])?;
        let Some(clock) = port("scan_clk").chain(view.clocks.iter().copied().exactly_one()).next()
        else {
            return Err(Error::new("the codec's clock is gone", "keep the port `scan_clk`"));
        };
        // The cells that wrap pins are flip-flops like any other by now.
        let wrapped = match wrap {
            Some(Wrap::All) => [view.data_inputs(clock), topology.outputs.clone()].concat(),
            Some(Wrap::Inputs) => view.data_inputs(clock),
            _ => Vec::new(),
        };
        let ours =
            CODEC_PORTS.into_iter().chain(["scan_en", "test_mode"]).flat_map(port).collect_vec();
        let hidden = [&ours[..], &wrapped].concat();
        let (design, mut access) = view.design(&netlist, clock, Wrap::None, &hidden)?;
        access.unreached = topology
            .inputs
            .iter()
            .copied()
            .filter(|pin| wrapped.contains(pin) && !ours.contains(pin))
            .collect();
        note_clocks(&mut findings, &topology, &access, at_speed);
        note_races(&mut findings, &topology, &access);
        Ok((design, Self { stage: Stage::Traced(Box::new(netlist), traced), access, findings }))
    }

    /// After layout: gives each cell the number of the place that it now has in the codec's segments.
    pub fn seat(
        &mut self,
        design: &mut Design,
        segments: &[Segment],
        bypass: &[Vec<usize>],
    ) -> Result<()> {
        if let Stage::Traced(_, traced) = &self.stage {
            let places = traced.places(segments, bypass)?;
            design.renumber(&places);
            let seated = places.iter().zip(&self.access.cells).sorted_by_key(|(place, _)| **place);
            self.access.cells = seated.map(|(_, cell)| *cell).collect();
        }
        Ok(())
    }

    /// The design's area in gate equivalents, if its library says.
    pub fn design_ge(&self) -> Option<f64> {
        let netlist = match &self.stage {
            Stage::Mended(editor) => &editor.netlist,
            Stage::Traced(netlist, _) => netlist,
        };
        logic_ge(netlist, false)
    }

    pub fn insert(&self, socket: &Socket) -> Inserted<'_> {
        let access = &self.access;
        match &self.stage {
            Stage::Mended(editor) => {
                let (netlist, cells) = stitch(Editor::clone(editor), access, socket);
                let area = InsertedArea::new(&editor.netlist, &netlist);
                Inserted { netlist, access, cells, area }
            }
            Stage::Traced(netlist, _) => {
                let (netlist, cells) = (Netlist::clone(netlist), access.flops().collect());
                Inserted { netlist, access, cells, area: None }
            }
        }
    }
}

/// A simulation with no delays passes over a lost lock-up latch, and silicon may not.
fn note_races(findings: &mut Findings, topology: &Topology, access: &Access) {
    let races = shift_races(topology, access);
    let names = races.into_iter().map(|it| topology.netlist.instance_name(it)).collect_vec();
    if let Some(first) = names.first() {
        let message = format!(
            "`{first}` shifts from another clock pin with no lock-up latch between ({} in all)",
            names.len()
        );
        let remedy = "put the latch back, or close hold there for any skew between the pins";
        warn(&Problem::new(message, remedy));
    }
    for name in names {
        findings.note("no lock-up latch", "skew between the clock pins may break shift", name);
    }
}

/// Marks what was added for test: by its name, or as a gate that the pins of test mode steer.
/// What `test_mode` cuts off, and what feeds a black box, is at stake as it was before layout.
fn mark_test_logic(netlist: &mut Netlist, topology: &Topology, ties: &[(Wire, bool)]) -> Findings {
    let (held, free, as_read) =
        (Signals::new(topology, ties), Signals::new(topology, &[]), topology.netlist);
    let test_mode = as_read.port("test_mode").map(|pin| topology.net(pin)).collect_vec();
    let mut findings = Findings::default();
    for (index, instance) in netlist.instances.iter_mut().enumerate() {
        let (cell, name) = (as_read.cell(index), as_read.instance_name(index));
        let is_steered =
            |&wire: &Wire| held.constant(wire).is_some() && free.constant(wire).is_none();
        instance.added =
            name.contains(PREFIX) || cell.storage.is_none() && instance.pins.iter().any(is_steered);
        let selects = instance.pins.iter().any(|&wire| test_mode.contains(&free.literal(wire).0));
        let is_box = cell.is_black_box() && cell.origin != Origin::Codec;
        if is_box || selects && cell.storage.is_none() {
            let finding = findings.note(
                "mended before layout",
                "test mode does not see all that feeds it",
                name,
            );
            let inputs = cell.facing(Direction::Input);
            inputs.for_each(|pin| findings.unseen(topology.net(instance.pins[pin]), finding));
        }
    }
    findings.spread(topology);
    findings
}
