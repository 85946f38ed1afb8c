//! The two steps of insertion: from a netlist to its [`TestModel`], and then to [`Inserted`].

use itertools::Itertools;

use super::access::{Access, ScanCellSite};
use super::area::{InsertedArea, cell_ge, standard_cell_ge};
use super::copies::identical_instances;
use super::domains::note_clocks;
use super::drc::{FixedDesign, RULES_AFTER_LAYOUT, RULES_BEFORE_INSERTION, Rule, Violations, fix};
use super::insert::{CodecInterface, Editor, Stitched, localise, stitch};
use super::inserted::Inserted;
use super::mission::mission_mode;
use super::path_ends::EndFinder;
use super::pins::{PinPlan, TEST_RESET, Tap, detach_tap};
use super::placement::PlacedCells;
use super::request::ScanRequest;
use super::trace::{LaidOut, Traced, read_laid_out};
use super::view::{TestModeView, TestPlan};
use crate::base::{Error, Result};
use crate::circuit::{
    Circuit, Direction, FaultSites, Netlist, Signals, TOP, Topology, as_designed,
};
use crate::design::{ModePin, TestModel, Wrap};
use crate::formats::def::Def;

/// A design between DRC and the insertion of its codec.
pub struct Insertion {
    /// The design as it was read, which mission mode must match.
    original: Netlist,
    stage: InsertionStage,
    access: Access,
    sites: FaultSites,
    /// What `wrap` is for this design, also if the config leaves it out.
    pub wrap: Wrap,
    /// `None` unless the config maps the design's ports.
    pins: Option<PinPlan>,
    /// The IDCODE, if the chip has a TAP.
    jtag: Option<u32>,
    pub violations: Violations,
}

enum InsertionStage {
    /// The DRC fixes are in, but the chains and the codec are not.
    Fixed(Box<Editor>),
    /// The netlist has come back from layout, with its chains and codec. If it has a TAP, the
    /// second field is the netlist with that.
    Traced(Traced, Option<Box<Netlist>>),
}

impl Insertion {
    /// Runs DRC, applies the fixes and builds a test model for each fault model.
    pub fn prepare(netlist: Netlist, request: ScanRequest) -> Result<(Vec<TestModel>, Self)> {
        let (wrap, jtag) = (request.wrap(), request.pins.jtag.as_deref().copied());
        let drives_pads = wrap.is_none_or(|wrap| wrap == Wrap::None)
            && !netlist.library.format_1
            && !request.is_core;
        let mut pins = PinPlan::new(&netlist, request.pins)?;
        let FixedDesign { original, mut editor, flops, optional_flops, mut violations, clock_tree } =
            fix(netlist, request, &pins, drives_pads)?;
        let ties = [(editor.test_mode, true), (editor.scan_en, false)];
        let mut hidden = ties.map(|(pin, _)| pin).to_vec();
        if jtag.is_some() {
            let topology = Topology::of(&editor.netlist);
            let signals = Signals::new(&topology, &ties);
            let view = TestModeView::new(&signals, &flops, &clock_tree)?;
            let (clocks, resets) = (view.clocks.clone(), view.resets());
            Tap::take_over(&mut editor, &clocks, &resets);
            hidden.extend(clocks.into_iter().chain(resets));
        }
        let mut fixed = editor.netlist.clone();
        // An added reset that will be on another pin is no port of the chip.
        let is_mapped = request.pins.preset.is_some() || request.pins.signal(TEST_RESET).is_some();
        fixed.inner_ports.extend(editor.test_port(TEST_RESET).into_iter().filter(|_| is_mapped));
        let topology = Topology::of(&fixed);
        let signals = Signals::new(&topology, &ties);
        let view = TestModeView::new(&signals, &flops, &clock_tree)?;
        // The codec needs a pulse in every capture, which no single one of several clocks gives.
        let clock = match view.clocks[..] {
            [] if jtag.is_none() => editor.add_test_input("scan_clk", "clk"),
            [only] => only,
            _ => editor.add_test_input("scan_clk", "scan_clk"),
        };
        pins.assign_controls(&editor, &topology, &[view.clocks.clone(), view.resets()].concat())?;
        let (wrapped, unread): (Vec<_>, Vec<_>) =
            pins.taken_inputs().into_iter().partition(|&pin| topology.is_read(pin));
        hidden.extend(unread);
        // Test logic and gated clocks add nets that the design lacks, so faults then go on pins.
        let mut rules = violations.list.iter().map(|violation| violation.rule);
        let is_plain =
            view.clocks.len() < 2 && rules.all(|it| ["undriven net", "name clash"].contains(&it));
        let on_nets = !original.is_mapped() && (is_plain || request.is_core);
        let plan = TestPlan {
            pins: &pins,
            wrapped: &wrapped,
            drives_split_pads: drives_pads,
            wrap: wrap.unwrap_or(Wrap::usual(flops.len())),
            sites: if on_nets { FaultSites::Nets } else { FaultSites::LogicPins },
            drives_pads,
            blocks_unknowns: request.rules.blocks_unknowns() && !on_nets,
        };
        check_switches(&topology, plan.wrap)?;
        let (mut designs, access) =
            view.designs(&editor.netlist, clock, (plan, request.faults), &hidden)?;
        if access.cells.is_empty() {
            let message =
                format!("`{}` has nothing to put in a scan chain", fixed.scopes[TOP].module);
            return Err(Error::new(
                message,
                "check that it is the top module, and leave `wrap` out",
            ));
        }
        note_clocks(&mut violations, &topology, &access, request.faults);
        let stage = InsertionStage::Fixed(Box::new(editor));
        let (sites, wrap, maps_ports) = (plan.sites, plan.wrap, request.pins.maps_ports());
        let pins = maps_ports.then_some(pins);
        let insertion = Self { original, stage, access, sites, wrap, pins, jtag, violations };
        designs.iter_mut().for_each(|design| design.optional_flops = optional_flops);
        Ok((designs, insertion))
    }

    /// Like `prepare`, for a netlist that already has test logic. Cells are in chain order.
    pub fn trace(
        netlist: Netlist,
        request: ScanRequest,
        cells: usize,
    ) -> Result<(Vec<TestModel>, Self)> {
        let jtag = request.pins.jtag.as_deref().copied();
        let (netlist, chip) = match jtag {
            Some(_) => (detach_tap(&netlist, request.mode_pins)?, Some(Box::new(netlist))),
            None => (netlist, None),
        };
        let pins = PinPlan::new(&netlist, request.pins)?;
        let LaidOut { netlist, designs, access, traced, violations } =
            read_laid_out(netlist, request, &pins, cells)?;
        let (stage, sites) = (InsertionStage::Traced(traced, chip), FaultSites::LogicPins);
        let (wrap, pins) =
            (request.wrap().unwrap_or(Wrap::None), request.pins.maps_ports().then_some(pins));
        Ok((
            designs,
            Self { original: netlist, stage, access, sites, wrap, pins, jtag, violations },
        ))
    }

    /// The design's area in gate equivalents, if its library gives areas.
    pub fn design_ge(&self) -> Option<f64> {
        cell_ge(&self.original, false)
    }

    /// The area of its standard cells alone.
    pub fn logic_ge(&self) -> Option<f64> {
        standard_cell_ge(&self.original)
    }

    /// For each scan cell, the number of its clock. The codec's is 0.
    pub fn cell_clocks(&self) -> Vec<usize> {
        let Access { cells, clocks, .. } = &self.access;
        let number = |pin| clocks.iter().position(|&other| other == pin).map_or(0, |at| at + 1);
        cells.iter().map(|&(_, pin)| number(pin)).collect()
    }

    /// The same numbers for the chain plan. Traced cells are in chain order, and file order gives
    /// the places that they had before layout.
    pub fn planned_clocks(&self) -> Vec<usize> {
        let place = |(cell, _): &(&(ScanCellSite, _), usize)| match cell.0 {
            ScanCellSite::Flop(flop) if self.is_after_layout() => Some(flop),
            _ => None,
        };
        let cells = self.access.cells.iter().zip(self.cell_clocks());
        cells.sorted_by_key(place).map(|(_, clock)| clock).collect()
    }

    pub fn is_after_layout(&self) -> bool {
        matches!(self.stage, InsertionStage::Traced(..))
    }

    pub fn placement(&self, def: &Def) -> Result<PlacedCells> {
        PlacedCells::new(def, self.netlist(), &self.access)
    }

    pub fn end_finder(&self) -> EndFinder<'_> {
        EndFinder::new(
            self.netlist(),
            &self.access,
            self.is_after_layout() && self.wrap == Wrap::All,
        )
    }

    /// Takes the capture times and the slow paths that `model` has been given.
    pub fn take_timing(&mut self, model: &TestModel) {
        self.access.capture_ns.clone_from(&model.ports.capture_ns);
        self.access.slow_paths.clone_from(&model.slow_paths);
    }

    /// The netlist that has the scan cells' flip-flops.
    fn netlist(&self) -> &Netlist {
        match &self.stage {
            InsertionStage::Fixed(editor) => &editor.netlist,
            InsertionStage::Traced(..) => &self.original,
        }
    }

    /// The scan cells of each instance of the design's most repeated module. After layout, the
    /// chains are as they are, so there are none.
    pub fn identical_instances(&self) -> Vec<Vec<usize>> {
        match &self.stage {
            InsertionStage::Fixed(editor) => identical_instances(&editor.netlist, &self.access),
            InsertionStage::Traced(..) => Vec::new(),
        }
    }

    /// The most bits of `scan_in` that the chip has pins for, if a preset limits them.
    pub fn max_channels(&self, mode_pins: &[ModePin]) -> Option<usize> {
        self.pins.as_ref()?.max_channels(mode_pins)
    }

    /// The design rules that were checked.
    pub fn rules(&self) -> &'static [Rule] {
        match self.stage {
            InsertionStage::Fixed(_) => RULES_BEFORE_INSERTION,
            InsertionStage::Traced(..) => RULES_AFTER_LAYOUT,
        }
    }

    /// The design's module and cell names, which added modules must avoid.
    pub fn module_names(&self) -> impl Iterator<Item = &str> {
        self.original.module_names().filter(|_| !self.is_after_layout())
    }

    /// Whether test mode leaves the design's logic unchanged, and can control and observe it all.
    pub fn is_tested_as_is(&self) -> bool {
        !self.is_after_layout() && self.violations.list.is_empty()
    }

    /// The design in mission mode, with fault sites that include those of the test model.
    pub fn mission(&self) -> Circuit {
        match self.stage {
            InsertionStage::Traced(..) => mission_mode(&self.original),
            InsertionStage::Fixed(_) if self.sites == FaultSites::Nets => {
                as_designed(&self.original, self.sites)
            }
            InsertionStage::Fixed(_) => as_designed(&self.original, FaultSites::AllPins),
        }
    }

    /// Stitches the chains and adds the codec. After layout, only checks the chains against it.
    pub fn insert(&self, codec: &CodecInterface) -> Result<Inserted<'_>> {
        let (mut access, mode_pin) = (self.access.clone(), codec.wiring.mode_pin);
        let maps_ports = self.pins.is_some();
        Ok(match &self.stage {
            InsertionStage::Fixed(editor) => {
                let Stitched { editor: mut stitched, cells, wrapper_pins } =
                    stitch(Editor::clone(editor), &access, codec)?;
                if let Some(pins) = self.pins.clone() {
                    pins.share(&mut stitched, &mut access)?;
                }
                let mut netlist = stitched.netlist;
                localise(&mut netlist);
                let tap = self.jtag.map(|idcode| {
                    netlist.inner_ports.extend(stitched.test_ports.iter().map(|it| it.1));
                    let chip = Tap::attach(&netlist, format!("{}_jtag", codec.name));
                    (Tap::new(idcode, &netlist, &access), chip)
                });
                let (original, area) =
                    (Some(&self.original), InsertedArea::new(&editor.netlist, &netlist));
                Inserted {
                    tap,
                    maps_ports,
                    netlist,
                    original,
                    access,
                    mode_pin,
                    places: None,
                    cells,
                    wrapper_pins,
                    area,
                }
            }
            InsertionStage::Traced(traced, chip) => {
                let places = traced.places(&codec.wiring.segments, codec.bypass)?;
                places
                    .iter()
                    .zip(&self.access.cells)
                    .for_each(|(&place, &cell)| access.cells[place] = cell);
                for paths in &mut access.slow_paths {
                    *paths = paths.renumbered(|cell| Some(places[cell]));
                }
                let tap = |idcode| Tap::new(idcode, &self.original, &access);
                Inserted {
                    tap: self.jtag.map(tap).zip(chip.as_deref().cloned()),
                    maps_ports,
                    netlist: self.original.clone(),
                    original: None,
                    cells: access.flops().collect(),
                    access,
                    mode_pin,
                    places: Some(places),
                    wrapper_pins: Vec::new(),
                    area: None,
                }
            }
        })
    }
}

/// A wrapper cell passes its pin one way, which would break a `tran` on an `inout` in mission mode.
fn check_switches(topology: &Topology, wrap: Wrap) -> Result<()> {
    let netlist = topology.netlist;
    let switches = netlist.assigns.iter().filter(|it| it.is_switch && wrap != Wrap::None);
    let nets = switches.map(|it| topology.net(it.target)).sorted().collect_vec();
    let is_joined = |&(port, direction): &(_, Direction)| {
        direction == Direction::Inout && nets.binary_search(&topology.net(port)).is_ok()
    };
    netlist.port_bits().find(is_joined).map_or(Ok(()), |(port, _)| {
        let message =
            format!("a `tran` is on `{}`, so it cannot be wrapped", netlist.wire_name(port));
        Err(Error::new(message, "set wrap = \"none\", or replace the `tran` with an `assign`"))
    })
}
