//! Structural Verilog: primitive gates or library cells, flat or in a hierarchy.

mod expression;
mod flatten;
mod hierarchy;
mod keywords;
mod leaves;
mod parser;
mod syntax;
#[cfg(test)]
mod tests;
mod tokens;
mod write;

use itertools::Itertools;

use self::flatten::Flattener;
use self::hierarchy::Hierarchy;
pub use self::keywords::escaped;
use self::syntax::Refusal;
use self::tokens::Tokens;
pub use self::write::{OWN_MODELS, instance_name, write};
use super::{MAX_WARNINGS, Source};
use crate::base::{Problem, Result, warn};
use crate::circuit::{Flaw, Library, Netlist, Origin, TOP, Topology};

/// Whether the text opens or closes a module. A `.bench` file may have a net called `module`.
pub fn is_verilog(source: &Source) -> bool {
    let mut tokens = Tokens::new(source);
    let opens = tokens.advance() == "module" && tokens.text != "=";
    opens
        || source.text.trim_start().starts_with(['`', '/'])
        || source.text.lines().any(|line| line.trim() == "endmodule")
}

pub fn read(source: &Source, library: Library, top: Option<&str>) -> Result<Netlist> {
    let refused = |refusal| problem(source, refusal);
    let modules = parser::parse(source)?;
    let hierarchy = Hierarchy::new(&modules, &library).map_err(refused)?;
    let top = hierarchy.top(source, top)?;
    let (netlist, made) = (Netlist::new(top.name, library), Default::default());
    let mut flattener =
        Flattener { source, hierarchy, netlist, made, implied_clock: None, bits: 0 };
    flattener.module(top, TOP, 0).map_err(refused)?;
    check(&flattener)?;
    Ok(flattener.netlist)
}

/// Refuses what is no circuit, and warns of undriven nets.
fn check(flattener: &Flattener) -> Result<(), Problem> {
    let Flattener { source, netlist, .. } = flattener;
    let mut cells = (0..netlist.instances.len()).map(|instance| netlist.cell(instance));
    cells.find_map(|cell| cell.defect.clone()).map_or(Ok(()), Err)?;
    let topology = Topology::new(netlist).map_err(|flaw| match flaw {
        Flaw::TwoDrivers(wire, at) => {
            let message = format!("net `{}` has two drivers", netlist.wire_name(wire));
            source.problem(at..at + 1, message, "remove one driver, or give it a net of its own")
        }
        Flaw::Loop(nets, at) => {
            let names = nets.iter().take(8).map(|&net| netlist.wire_name(net)).join(", ");
            let message = format!("a combinational loop runs through {names}");
            source.problem(at..at + 1, message, "break the loop with a flip-flop or a latch")
        }
    })?;
    let undriven = topology.undriven();
    for load in undriven.iter().flat_map(|&net| topology.loads(net)) {
        let (cell, at) = (netlist.cell(load.instance), netlist.instances[load.instance].at);
        if cell.origin == Origin::Physical {
            return Err(problem(source, flattener.unknown(&source.text[at..at + cell.name.len()])));
        }
    }
    for &net in undriven.iter().take(MAX_WARNINGS) {
        let load = topology.loads(net).next();
        let what = match load {
            Some(at) if netlist.signal(net).name.is_empty() => {
                format!("pin `{}`", netlist.pin_name(at.instance, at.pin))
            }
            _ => format!("net `{}`", netlist.wire_name(net)),
        };
        let message = format!("{what} has no driver and is taken as X ({} in all)", undriven.len());
        let at = load.map(|load| netlist.instances[load.instance].at);
        let place = at.map(|at| source.place(at..at + 1));
        warn(&Problem::new(message, "drive it, or tie it to a constant").at(place));
    }
    Ok(())
}

fn problem(source: &Source, refusal: Refusal) -> Problem {
    source.blame(refusal.part, refusal.message, refusal.remedy)
}
