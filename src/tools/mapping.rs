//! `build --synth`: the inserted netlist as library cells alone, and its figures.

use std::collections::hash_map::Entry;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::technology::Technology;
use super::yosys::{Synthesizer, area};
use crate::base::{Error, Problem, Result, count, warn};
use crate::circuit::{Cell, CellOrigin, Netlist, Signals, Topology};
use crate::codec::Codec;
use crate::dft::{Inserted, Splicer, tie_constants};
use crate::emit::{mapped_path, tap_module};
use crate::generate::{MappedDesign, ScanDesign};
use crate::inputs::Inputs;
use crate::report::{MappedFigures, Synthesis};
use crate::rtl::Module;

impl Synthesizer {
    /// If the chip cannot be mapped, this only measures the codec, and the figures say why.
    pub fn synthesise(
        &self,
        inputs: &Inputs,
        design: &ScanDesign,
        codec: &Codec,
    ) -> Result<(Synthesis, Option<MappedDesign>)> {
        let rtl = codec.rtl(&design.name);
        let reason = match design.inserted() {
            None if inputs.insertions().next().is_none() => None,
            None => Some("a build of several cores has no netlist".into()),
            Some(Inserted { original: None, .. }) => Some("this build is after layout".into()),
            Some(_) if self.is_generic => Some("the design has no Liberty file".into()),
            Some(Inserted { original: Some(original), .. }) if !original.is_mapped() => {
                Some("the design is not mapped to the library".into())
            }
            Some(inserted @ Inserted { original: Some(original), .. }) => {
                let tap = inserted.tap.as_ref().map(|it| tap_module(&design.name, &it.0, codec));
                match self.map_chip(&design.name, (inserted, original), &rtl, tap) {
                    Ok((figures, netlist)) => {
                        return Ok((figures, Some(MappedDesign::new(netlist))));
                    }
                    Err(mut error) => {
                        let problem = &mut error.problems[0];
                        let reason = std::mem::take(&mut problem.message);
                        problem.message = format!("no mapped netlist is written: {reason}");
                        warn(problem);
                        reason.lines().next().map(|line| line.trim_end_matches(':').to_owned())
                    }
                }
            }
        };
        Ok((Synthesis { not_mapped: reason, ..self.measure(&rtl)? }, None))
    }

    fn map_chip(
        &self,
        name: &str,
        (inserted, original): (&Inserted, &Netlist),
        rtl: &[Module],
        tap: Option<Module>,
    ) -> Result<(Synthesis, Netlist)> {
        let chip = inserted.chip();
        check_cells(chip)?;
        let technology = Technology::new(self, &chip.library)?;
        let codec = technology.map(rtl)?;
        let tap = tap.map(|module| technology.map(&[module])).transpose()?;
        let mut splicer = Splicer::new(chip);
        let (clock_gates, mut gates) = (clock_gates(chip), FxHashMap::default());
        for instance in 0..chip.instances.len() {
            let (cell, gates_clock) = (chip.cell(instance), clock_gates.contains(&instance));
            let map_gate = || match gates_clock {
                true => technology.for_clock_gates(self)?.map(&[gate_module(name, cell)]),
                false => technology.map(&[gate_module(name, cell)]),
            };
            let module = match (cell.origin, &tap) {
                (CellOrigin::Codec, Some(tap)) if cell.name != rtl[0].name => tap,
                (CellOrigin::Codec, _) => &codec,
                (CellOrigin::Primitive, _) => &*match gates.entry((&cell.name, gates_clock)) {
                    Entry::Occupied(known) => known.into_mut(),
                    Entry::Vacant(new) => new.insert(map_gate()?),
                },
                _ => continue,
            };
            splicer.replace(instance, module);
        }
        let mut netlist = splicer.finish(&technology.library);
        let ties = tie_constants(&mut netlist, &technology.library);
        if ties.untied > 0 {
            warn(&Problem::new(
                format!(
                    "the libraries have no tie cell that may be used, so the mapped netlist keeps its constants ({} in all)",
                    count(ties.untied)
                ),
                "add the Liberty file that has one, or let your layout tool connect them to the supplies",
            ));
        }
        // Unlike Yosys's results, these have their tie cells.
        let areas = |part: &str| {
            let stem = format!("{}{part}_", netlist.prefix);
            let cells = netlist.instances.iter().filter(|it| it.name.starts_with(&stem));
            cells.map(|it| netlist.library.cells[it.cell].area).collect_vec()
        };
        let ge = |part| self.gate_equivalents(areas(part).iter().sum());
        let added_ge = self.gate_equivalents(area(&netlist) - area(original));
        let logic_ge = inserted.area.map_or(1.0, |area| area.logic_ge.max(1.0));
        let figures = MappedFigures {
            file: mapped_path(name),
            added_ge,
            total_percent: (1e5 * added_ge / logic_ge).round() / 1e3,
            tap_ge: tap.map(|_| ge("jtag")),
            tie_cells: ties.cells,
            untied_constants: ties.untied,
        };
        let (codec_ge, cells, mapped) = (ge("codec"), areas("codec").len(), Some(figures));
        Ok((Synthesis { codec_ge, cells, mapped, ..self.figures(&codec) }, netlist))
    }
}

/// Fails if the chip has something that is no library cell, and that mapping must not or cannot replace.
fn check_cells(chip: &Netlist) -> Result<()> {
    let own = |what: String| {
        let message = format!("the design's {what} is not a library cell");
        Err(Error::new(message, "map all of the design before you insert scan"))
    };
    for (index, instance) in chip.instances.iter().enumerate() {
        let cell = chip.cell(index);
        match cell.origin {
            CellOrigin::Primitive | CellOrigin::Behavioural if !instance.added => {
                return own(format!("`{}`", chip.instance_name(index)));
            }
            CellOrigin::Behavioural => {
                let what = if cell.is_flop() { "flip-flop" } else { "latch" };
                return Err(Error::new(
                    format!("the libraries have no {what} that may be used"),
                    "add the Liberty file that has one, or take it out of `dont_use`",
                ));
            }
            _ => {}
        }
    }
    let switches = chip.assigns.iter().filter(|it| it.is_switch).map(|it| ("`tran`", it.target));
    let mut others = switches.chain(chip.pulls.iter().map(|it| ("pull resistor", it.0)));
    others
        .next()
        .map_or(Ok(()), |(what, wire)| own(format!("{what} on `{}`", chip.wire_name(wire))))
}

/// The instances that drive a gated clock.
fn clock_gates(chip: &Netlist) -> FxHashSet<usize> {
    let topology = Topology::of(chip);
    let signals = Signals::new(&topology, &[]);
    let gated = chip.wires().filter(|&net| signals.any_gate(net).is_some());
    gated.flat_map(|net| topology.drivers(net)).map(|at| at.instance).collect()
}

/// A module of one gate primitive, which insertion writes if the library lacks that gate.
fn gate_module(name: &str, gate: &Cell) -> Module {
    let ports = gate.pins.iter().map(|pin| format!("{} {}", pin.direction.keyword(), pin.name));
    let (name, pins) = (format!("{name}_gate"), gate.pins.iter().map(|pin| &pin.name).join(", "));
    let text =
        format!("module {name} ({});\n  {} ({pins});\nendmodule\n", ports.format(", "), gate.name);
    Module { name, text }
}
