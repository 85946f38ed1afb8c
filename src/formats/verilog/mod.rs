//! Structural Verilog: primitive gates or library cells, flat or in a hierarchy.

mod expression;
mod flatten;
mod hierarchy;
mod keywords;
mod leaves;
mod parser;
mod size;
mod syntax;
#[cfg(test)]
mod tests;
mod tokens;
mod write;

pub use keywords::escaped;
pub use write::{OWN_MODELS, given_name, instance_name, write, write_without_stubs};

use self::flatten::{Flattener, within_bits};
use self::hierarchy::Hierarchy;
use self::syntax::problem;
use self::tokens::Tokens;
use crate::base::{Problem, Result, warn};
use crate::circuit::{CellOrigin, Library, Netlist, TOP, Topology, TwoDrivers, Wire};
use crate::formats::footprint::{NetlistUse, check_syntax_tree};
use crate::formats::source::{MAX_WARNINGS, Source};

/// The most that the syntax tree takes for each `,` and `;`.
const BYTES_PER_ITEM: usize = 200;

/// Whether the text opens or closes a module. A `.bench` file may have a net called `module`.
pub fn is_verilog(source: &Source) -> bool {
    let mut tokens = Tokens::new(source);
    let opens = tokens.advance() == "module" && tokens.text != "=";
    opens
        || source.text.trim_start().starts_with(['`', '/'])
        || source.text.lines().any(|line| line.trim() == "endmodule")
}

#[cfg(test)]
pub fn read(source: &Source, library: Library, top: Option<&str>) -> Result<Netlist> {
    read_for(NetlistUse::FaultSimulation, source, library, top)
}

/// Refuses a design for which `purpose` would not fit in memory.
pub fn read_for(
    purpose: NetlistUse,
    source: &Source,
    library: Library,
    top: Option<&str>,
) -> Result<Netlist> {
    check_syntax_tree(source, *b",;", BYTES_PER_ITEM)?;
    let (netlist, warnings) = elaborate(source, library, top, Some(purpose), warn)?;
    warnings.iter().for_each(warn);
    Ok(netlist)
}

/// Reads a netlist that a build has made, whose memory is already accounted for. It prints no
/// warnings, and returns those about undriven nets.
pub fn read_quietly(
    source: &Source,
    library: Library,
    top: Option<&str>,
) -> Result<(Netlist, Vec<Problem>)> {
    elaborate(source, library, top, None, |_| ())
}

/// `warn` gets the warnings about the choice of modules at once, as they may explain a later error.
fn elaborate(
    source: &Source,
    library: Library,
    top: Option<&str>,
    purpose: Option<NetlistUse>,
    warn: fn(&Problem),
) -> Result<(Netlist, Vec<Problem>)> {
    let refused = |refusal| problem(source, refusal);
    let modules = parser::parse(source)?;
    let hierarchy = Hierarchy::new(&modules, &library).map_err(refused)?;
    let top = hierarchy.top(source, top, warn)?;
    let size = size::flat_size(top, &hierarchy, &library);
    within_bits(top.name, size.bits).map_err(refused)?;
    purpose.map_or(Ok(()), |purpose| size.check(&source.path, purpose))?;
    let (netlist, local_cells) = (Netlist::new(top.name, library), Default::default());
    let mut flattener =
        Flattener { source, hierarchy, netlist, local_cells, implied_clock: None, bits: 0 };
    flattener.module(top, TOP, 0).map_err(refused)?;
    flattener.netlist.shrink_to_fit();
    let warnings = check(&flattener)?;
    Ok((flattener.netlist, warnings))
}

/// Refuses malformed cells and nets with two drivers, and returns warnings about undriven nets.
fn check(flattener: &Flattener) -> Result<Vec<Problem>, Problem> {
    let Flattener { source, netlist, .. } = flattener;
    let mut cells = (0..netlist.instances.len()).map(|instance| netlist.cell(instance));
    cells.find_map(|cell| cell.defect.clone()).map_or(Ok(()), Err)?;
    let topology = Topology::new(netlist).map_err(|TwoDrivers(wire, at)| {
        let message = format!("net `{}` has two drivers", netlist.wire_name(wire));
        source.problem(at..at + 1, message, "remove one driver, or give it a net of its own")
    })?;
    let undriven = topology.undriven();
    for load in undriven.iter().flat_map(|&net| topology.loads(net)) {
        let (cell, at) = (netlist.cell(load.instance), netlist.instances[load.instance].at);
        if cell.origin == CellOrigin::Physical {
            return Err(problem(source, flattener.unknown(&source.text[at..at + cell.name.len()])));
        }
    }
    let warning = |&net: &Wire| {
        let load = topology.loads(net).next();
        let what = match load {
            Some(at) if netlist.signal(net).name.is_empty() => {
                format!("pin `{}`", netlist.pin_name(at.instance, at.pin))
            }
            _ => format!("net `{}`", netlist.wire_name(net)),
        };
        let message =
            format!("{what} has no driver, so its value is X ({} in all)", undriven.len());
        let at = load.map(|load| netlist.instances[load.instance].at);
        let place = at.map(|at| source.place(at..at + 1));
        Problem::new(message, "drive it, or tie it to a constant").at(place)
    };
    Ok(undriven.iter().take(MAX_WARNINGS).map(warning).collect())
}
