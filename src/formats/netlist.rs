//! Reads a netlist of whichever kind its content shows.

use std::path::{Path, PathBuf};

use super::{Source, bench, liberty, verilog};
use crate::base::{Error, Problem, Result, warn};
use crate::circuit::{Circuit, Netlist, Signals, Topology, full_scan};

/// The netlist at `path` under full scan, with its pins reachable.
pub fn read_circuit(path: &Path, liberty: &[PathBuf], top: Option<&str>) -> Result<Circuit> {
    let source = Source::read(path)?;
    match read_verilog(&source, liberty, top)? {
        Some(netlist) => circuit_of(&netlist),
        None => bench::read(&source),
    }
}

/// The cells and wires of the netlist at `path`. A `.bench` file becomes a module called `name`.
pub fn read_netlist(
    path: &Path,
    liberty: &[PathBuf],
    top: Option<&str>,
    name: &str,
) -> Result<Netlist> {
    let source = Source::read(path)?;
    match read_verilog(&source, liberty, top)? {
        Some(netlist) => Ok(netlist),
        None => Ok(Netlist::of_circuit(name, &bench::read(&source)?)),
    }
}

/// `None` if the text should be read as `.bench`.
fn read_verilog(
    source: &Source,
    liberty: &[PathBuf],
    top: Option<&str>,
) -> Result<Option<Netlist>> {
    if liberty::is_liberty(source) {
        let message = format!("{} is a Liberty library, not a netlist", source.path.display());
        let remedy = "name the netlist here, and the library with --liberty or `liberty`";
        return Err(Error::new(message, remedy));
    }
    let read = || verilog::read(source, liberty::read_files(liberty)?, top);
    verilog::is_verilog(source).then(read).transpose()
}

fn circuit_of(netlist: &Netlist) -> Result<Circuit> {
    let is_unknown =
        |&it: &usize| netlist.cell(it).is_black_box() || netlist.cell(it).latch().is_some();
    let mut unknown = (0..netlist.instances.len()).filter(is_unknown);
    if let Some(first) = unknown.next() {
        let (name, count) = (netlist.instance_name(first), unknown.count() + 1);
        let message =
            format!("`{name}` is a latch or a black box, and is taken as X ({count} in all)");
        warn(&Problem::new(message, "`cubepress build` adds test logic that sees past it"));
    }
    let circuit = full_scan(&Signals::new(&Topology::of(netlist), &[]));
    if circuit.columns().next().is_none() {
        let message =
            format!("`{}` has no data inputs and no flip-flops", netlist.scopes[0].module);
        return Err(Error::new(message, "check that this is the top module; `top` names another"));
    }
    Ok(circuit)
}
