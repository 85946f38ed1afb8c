//! Reads a netlist as Verilog or `.bench`, according to its content.

use std::path::{Path, PathBuf};

use super::footprint::NetlistUse;
use super::source::Source;
use super::{bench, liberty, verilog};
use crate::base::{Error, Problem, Result, warn};
use crate::circuit::{Circuit, FaultSites, Netlist, Signals, Topology, as_designed, full_scan};

/// The files of one design.
pub struct NetlistFiles<'a> {
    pub netlist: &'a Path,
    pub liberty: &'a [PathBuf],
    pub top: Option<&'a str>,
    /// Whether to read them as config format 1 did.
    pub format_1: bool,
}

/// A design under full scan, with all its ports accessible.
pub struct FullScan {
    pub circuit: Circuit,
    /// `None` for a `.bench` file.
    netlist: Option<Netlist>,
}

impl FullScan {
    /// The design in mission mode, or `None` if that is the same as the full-scan circuit.
    pub fn mission(&self) -> Option<Circuit> {
        let Some(netlist) = &self.netlist else { return self.circuit.with_unknowns_free() };
        let sites = if netlist.is_mapped() { FaultSites::AllPins } else { FaultSites::Nets };
        Some(as_designed(netlist, sites))
    }
}

impl NetlistFiles<'_> {
    pub fn read_full_scan(&self, purpose: NetlistUse) -> Result<FullScan> {
        let source = Source::read(self.netlist)?;
        let Some(netlist) = self.read_verilog(&source, purpose)? else {
            return Ok(FullScan { circuit: bench::read_for(purpose, &source)?, netlist: None });
        };
        drop(source);
        Ok(FullScan { circuit: circuit_of(&netlist)?, netlist: Some(netlist) })
    }

    /// The design's cells and wires. A `.bench` file becomes a module called `name`.
    pub fn read(&self, name: &str) -> Result<Netlist> {
        let source = Source::read(self.netlist)?;
        match self.read_verilog(&source, NetlistUse::Atpg)? {
            Some(netlist) => Ok(netlist),
            None => Ok(Netlist::of_circuit(name, &bench::read_for(NetlistUse::Atpg, &source)?)),
        }
    }

    /// `None` if the text should be read as `.bench`.
    fn read_verilog(&self, source: &Source, purpose: NetlistUse) -> Result<Option<Netlist>> {
        if liberty::is_liberty(source) {
            let message = format!("{} is a Liberty library, not a netlist", source.path.display());
            let remedy = "name the netlist here, and the library with --liberty or `liberty`";
            return Err(Error::new(message, remedy));
        }
        let library = || liberty::read_files(self.liberty, self.format_1);
        let read = || verilog::read_for(purpose, source, library()?, self.top);
        verilog::is_verilog(source).then(read).transpose()
    }
}

fn circuit_of(netlist: &Netlist) -> Result<Circuit> {
    let topology = Topology::of(netlist);
    let is_unknown =
        |&it: &usize| netlist.cell(it).is_black_box() || netlist.cell(it).latch().is_some();
    let mut unknown = (0..netlist.instances.len()).filter(is_unknown);
    let remedy = "`cubepress build` adds test logic that blocks its unknown values";
    if let Some(first) = unknown.next() {
        let (name, count) = (netlist.instance_name(first), unknown.count() + 1);
        let message =
            format!("`{name}` is a latch or a black box, and is taken as X ({count} in all)");
        warn(&Problem::new(message, remedy));
    }
    if let Some(&first) = topology.cuts.first() {
        let (name, count) = (netlist.wire_name(first), topology.cuts.len());
        let message =
            format!("net `{name}` closes a combinational loop, and is taken as X ({count} in all)");
        warn(&Problem::new(message, remedy));
    }
    let circuit = full_scan(&Signals::new(&topology, &[]));
    if circuit.columns().next().is_none() {
        let message =
            format!("`{}` has no data inputs and no flip-flops", netlist.scopes[0].module);
        return Err(Error::new(message, "check that this is the top module; `top` names another"));
    }
    Ok(circuit)
}
