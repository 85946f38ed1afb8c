//! From a netlist to the [`Design`] that patterns are made for, and on to the inserted netlist.

use itertools::Itertools;

use crate::base::{Error, Problem, Result, warn};
use crate::circuit::{Circuit, FaultSites, Netlist, Origin, Register, Signals, TOP, Topology, Wire, as_designed};
use crate::formats::settings::Given;
use super::access::Access;
use super::area::{InsertedArea, logic_ge};
use super::design::{Design, Wrap};
use super::domains::note_clocks;
use super::insert::{Editor, Socket, Stitched, stitch};
use super::layout::{LaidOut, self};
use super::mission::mission_mode;
use super::rules::{Findings, Mended, RuleKeys, mend};
use super::trace::Traced;
use super::view::{Plan, View};
use super::wiring::Segment;

/// The codec's pins that the inserted design has as ports of the same name, beside `scan_en`.
pub const CODEC_PORTS: [&str; 5] =
    ["scan_rst_n", "scan_bypass", "scan_lpwr", "scan_in", "scan_out"];

/// What the config asks of a netlist's test.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    /// Starts the names of any modules that must be added.
    pub name: &'a str,
    pub wrap: Option<&'a Given<Wrap>>,
    pub rules: &'a RuleKeys,
    pub at_speed: bool,
    /// The key `hold`, if it is given: whether it asks for muxes.
    pub holds_by_mux: Option<&'a Given<bool>>,
    /// Whether it is one of several cores, whose test logic the user wires.
    pub is_core: bool,
}

/// A design whose patterns are being made.
pub struct Insertion {
    /// What must work in mission mode: the design as it came.
    original: Netlist,
    stage: Stage,
    access: Access,
    sites: FaultSites,
    pub findings: Findings,
}

enum Stage {
    /// It waits for its codec.
    Mended(Box<Editor>),
    /// It has been through layout with one.
    Traced(Traced),
}

/// A design with scan and codec.
pub struct Inserted<'a> {
    pub netlist: Netlist,
    /// The design before insertion; `None` after layout.
    pub original: Option<&'a Netlist>,
    pub access: &'a Access,
    /// The flip-flop that is each scan cell.
    pub cells: Vec<Register>,
    /// Each port that was wrapped, and the pin of its wrapper that meets the design's logic.
    pub wrapper_pins: Vec<(Wire, String)>,
    /// `None` without a library, and after layout.
    pub area: Option<InsertedArea>,
}

impl Inserted<'_> {
    /// Renames the design's modules that have one of the names `ours`, which the user has fixed.
    pub fn free_module_names(&mut self, ours: &[String]) -> Result<()> {
        let netlist = &mut self.netlist;
        let cells = (0..netlist.instances.len())
            .map(|it| netlist.cell(it))
            .filter(|cell| cell.origin != Origin::Codec);
        let fixed = cells.map(|cell| &cell.name).chain([&netlist.scopes[TOP].module]);
        if let Some(name) = fixed.into_iter().find(|name| ours.contains(name)) {
            let message = format!("the design has a module `{name}`, and so would the build");
            return Err(Error::new(message, "give the build another `name`, or leave that out"));
        }
        for old in ours {
            let new = netlist.unused_module_name(format!("{old}_design"));
            for scope in netlist.scopes.iter_mut().filter(|scope| scope.module == *old) {
                let message = format!(
                    "the design's module `{old}` is now `{new}`, since `name` gives the build one of that name"
                );
                warn(&Problem::new(
                    message,
                    "to keep it, give the build another `name`, or leave that out",
                ));
                scope.module.clone_from(&new);
            }
        }
        Ok(())
    }

    /// The ports that the tester drives, in the order of the program's columns.
    pub fn tester_inputs(&self) -> Vec<Wire> {
        let (access, port) = (self.access, |name| self.netlist.port(name));
        let controls = ["scan_rst_n", "scan_en", "scan_bypass", "scan_lpwr", "scan_in"];
        (std::iter::once(access.clock).chain(controls.into_iter().flat_map(port)))
            .chain(access.clocks.iter().copied())
            .chain(port("test_mode"))
            .chain(access.inputs.iter().copied())
            .collect()
    }

    /// The ports that it compares, in the same order.
    pub fn tester_outputs(&self) -> Vec<Wire> {
        self.netlist.port("scan_out").chain(self.access.outputs.iter().copied()).collect()
    }
}

impl Insertion {
    /// Applies the design rules.
    pub fn prepare(netlist: Netlist, request: Request) -> Result<(Design, Self)> {
        let wrap = request.wrap.map(|wrap| wrap.value);
        let drives_pads = wrap.is_none_or(|wrap| wrap == Wrap::None)
            && !netlist.library.format_1
            && !request.is_core;
        let Mended { original, mut editor, flops, optional_flops, mut findings, clock_tree } =
            mend(netlist, request.name, request.rules, drives_pads)?;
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
        // Test logic and gated clocks add nets that the design lacks, so faults then sit on pins.
        let mut rules = findings.list.iter().map(|finding| finding.rule);
        let is_plain =
            view.clocks.len() < 2 && rules.all(|it| ["undriven net", "name clash"].contains(&it));
        let on_nets = !original.is_mapped() && (is_plain || request.is_core);
        let plan = Plan {
            wrap: wrap.unwrap_or(if flops.is_empty() { Wrap::All } else { Wrap::None }),
            sites: if on_nets { FaultSites::Nets } else { FaultSites::LogicPins },
            at_speed: request.at_speed,
            drives_pads,
            blocks_unknowns: request.rules.blocks_unknowns() && !on_nets,
        };
        let (design, access) =
            view.design(&editor.netlist, clock, plan, &ties.map(|(pin, _)| pin))?;
        if design.cells.is_empty() {
            let message =
                format!("`{}` has nothing to put in a scan chain", mended.scopes[TOP].module);
            return Err(Error::new(
                message,
                "check that it is the top module, and leave `wrap` out",
            ));
        }
        note_clocks(&mut findings, &topology, &access, request.at_speed);
        let stage = Stage::Mended(Box::new(editor));
        let insertion = Self { original, stage, access, sites: plan.sites, findings };
        Ok((Design { optional_flops, ..design }, insertion))
    }

    /// For a netlist that has our test logic. Its cells have their numbers only after [`Self::seat`].
    pub fn trace(netlist: Netlist, request: Request, cells: usize) -> Result<(Design, Self)> {
        let LaidOut { netlist, design, access, traced, findings } =
            layout::read(netlist, request, cells)?;
        let (stage, sites) = (Stage::Traced(traced), FaultSites::LogicPins);
        Ok((design, Self { original: netlist, stage, access, sites, findings }))
    }

    /// After layout: gives each cell the number of the place that it now has in the codec's segments.
    pub fn seat(
        &mut self,
        design: &mut Design,
        segments: &[Segment],
        bypass: &[Vec<usize>],
    ) -> Result<()> {
        if let Stage::Traced(traced) = &self.stage {
            let places = traced.places(segments, bypass)?;
            design.renumber(&places);
            let seated = places.iter().zip(&self.access.cells).sorted_by_key(|(place, _)| **place);
            self.access.cells = seated.map(|(_, cell)| *cell).collect();
        }
        Ok(())
    }

    /// The design's area in gate equivalents, if its library says.
    pub fn design_ge(&self) -> Option<f64> {
        logic_ge(&self.original, false)
    }

    /// The modules and cells of the design, whose names ours must not take.
    pub fn module_names(&self) -> impl Iterator<Item = &str> {
        let is_new = matches!(self.stage, Stage::Mended(_));
        self.original.module_names().filter(move |_| is_new)
    }

    /// Whether test mode leaves the design's logic as it is, and all of it in reach.
    pub fn is_tested_as_is(&self) -> bool {
        matches!(self.stage, Stage::Mended(_)) && self.findings.list.is_empty()
    }

    /// The design in mission mode, with faults where its patterns have them.
    pub fn mission(&self) -> Circuit {
        match self.stage {
            Stage::Traced(_) => mission_mode(&self.original),
            Stage::Mended(_) if self.sites == FaultSites::Nets => {
                as_designed(&self.original, self.sites)
            }
            Stage::Mended(_) => as_designed(&self.original, FaultSites::AllPins),
        }
    }

    pub fn insert(&self, socket: &Socket) -> Result<Inserted<'_>> {
        let access = &self.access;
        Ok(match &self.stage {
            Stage::Mended(editor) => {
                let Stitched { netlist, cells, wrapper_pins } =
                    stitch(Editor::clone(editor), access, socket)?;
                let area = InsertedArea::new(&editor.netlist, &netlist);
                Inserted {
                    netlist,
                    original: Some(&self.original),
                    access,
                    cells,
                    wrapper_pins,
                    area,
                }
            }
            Stage::Traced(_) => Inserted {
                netlist: self.original.clone(),
                original: None,
                access,
                cells: access.flops().collect(),
                wrapper_pins: Vec::new(),
                area: None,
            },
        })
    }
}
