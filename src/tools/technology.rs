//! Maps one module of RTL to the cells that may be added to a chip.

use itertools::Itertools;

use super::yosys::{Synthesizer, YosysRun, area, write_netlist};
use crate::base::{Error, Result, log};
use crate::circuit::Logic::Var;
use crate::circuit::{Cell, Library, Netlist};
use crate::dft::{LibraryPart, blocks_the_same_unknowns, flop_part, three_state_part};
use crate::formats::liberty;
use crate::formats::verilog::escaped;
use crate::rtl::Module;

/// An ABC script that only covers the RTL's gates with cells, for the least area.
const AS_WRITTEN: &str = "strash\n&get -n\n&nf -R 10000\n&put\n";

pub struct Technology {
    /// The chip's library, in which every cell that mapping may not add is banned.
    pub library: Library,
    /// A Liberty file of only the usable gates, since Yosys 0.23 has no `-dont_use`.
    gates: String,
    /// A `techmap` file for the flip-flops and the three-state buffer. What `dfflibmap` can use
    /// depends on the release of Yosys, and it has nothing for a three-state buffer.
    parts: String,
}

impl Technology {
    pub fn new(yosys: &Synthesizer, chip: &Library) -> Result<Self> {
        let mut library = chip.clone();
        library.cells.iter_mut().for_each(|it| it.banned |= yosys.library.find(&it.name).is_none());
        let gate = |function, what: &str| {
            let message = format!("the libraries have no {what} that may be used");
            let remedy = "add the Liberty file that has one, or take it out of `dont_use`";
            library.gate(&function).ok_or_else(|| Error::new(message, remedy))
        };
        // ABC cannot map without these two.
        let (inverter, _) = gate(Var(0), "buffer").and(gate(!Var(0), "inverter"))?;
        // A cell with a further supply, such as an always-on buffer, could not be connected.
        let usual = library.cells[inverter].supplies.clone();
        for cell in &mut library.cells {
            cell.banned |= !usual.is_empty() && cell.supplies.iter().any(|it| !usual.contains(it));
        }
        let usable = library.usable().into_iter().map(|id| &library.cells[id]);
        let names = usable.filter(|cell| is_gate(cell)).map(|cell| &*cell.name).collect_vec();
        let gates = liberty::merged(&yosys.sources, |cell| names.contains(&cell));
        Ok(Self { gates, parts: parts(&library), library })
    }

    /// The same with no gate of two inputs but the NOR. A clock gate's AND is mapped to that, since
    /// a NAND and an inverter would not be recognised as a clock gate, in the proof or after layout.
    pub fn for_clock_gates(&self, yosys: &Synthesizer) -> Result<Self> {
        let (nor, _) = self.library.gate(&!(Var(0) | Var(1))).ok_or_else(|| {
            let message = "the libraries have no clock gate, AND or NOR that may be used";
            Error::new(message, "add the Liberty file that has one, or set `hold = \"mux\"`")
        })?;
        let mut library = self.library.clone();
        for (id, cell) in library.cells.iter_mut().enumerate() {
            cell.banned |= id != nor && cell.pins.len() > 2;
        }
        Self::new(yosys, &library)
    }

    /// `modules` must have the top module first. The result is flat.
    pub fn map(&self, modules: &[Module]) -> Result<Netlist> {
        let top = &modules[0].name;
        // `-nofsm` keeps the RTL's state codes. With others, the TAP could power up in no state.
        let script = [
            &format!("hierarchy -top {top}; proc; tribuf"),
            &format!("synth -flatten -nofsm -nordff -noabc -top {top}; setundef -zero"),
            "dfflegalize -cell $_DFF_?_ x -cell $_DFF_?N?_ x; techmap -map parts.map",
            "rename -enumerate -pattern cell_% c:*; design -save generic",
            "abc -liberty gates.lib -script as_written.abc",
            &write_netlist("as_written.net"),
            "design -load generic; abc -liberty gates.lib",
            &write_netlist("optimised.net"),
        ];
        let files = [
            ("gates.lib", &*self.gates),
            ("parts.map", &*self.parts),
            ("as_written.abc", AS_WRITTEN),
        ];
        let run = YosysRun { modules, files: &files, script: script.join("; ") };
        let [as_written, optimised] =
            run.netlists(["as_written.net", "optimised.net"], &self.library)?;
        let is_smaller = area(&optimised) < area(&as_written);
        let is_better = is_smaller && blocks_the_same_unknowns(&as_written, &optimised);
        if is_smaller && !is_better {
            log(format!("`{top}` is mapped as written, since its optimised gates might pass an X"));
        }
        let (mapped, usable) =
            (if is_better { optimised } else { as_written }, self.library.usable());
        match mapped.instances.iter().find(|it| !usable.contains(&it.cell)) {
            None => Ok(mapped),
            Some(stray) => Err(Error::new(
                format!("Yosys used the cell `{}`", mapped.library.cells[stray.cell].name),
                "it was not offered that cell, so try another release of Yosys",
            )),
        }
    }
}

/// Whether ABC can map to this cell.
fn is_gate(cell: &Cell) -> bool {
    let output = cell.pins.iter().filter(|pin| pin.drives()).exactly_one();
    cell.storage.is_empty()
        && cell.pins.iter().all(|pin| pin.bus.is_none())
        && output.is_ok_and(|pin| !pin.may_share_net() && cell.pins.len() > 1)
}

/// A module for each of Yosys's cells that the library has a part for.
fn parts(library: &Library) -> String {
    let flop = |(falling, reset): (bool, Option<bool>)| {
        let edge = if falling { "N" } else { "P" };
        let level = reset.map_or(String::new(), |level| format!("N{}", u8::from(level)));
        let part = flop_part(library, falling, reset)?;
        Some(part_module(library, &format!("DFF_{edge}{level}"), (&["C", "D", "R"], "Q"), &part))
    };
    let flops = [false, true].into_iter().cartesian_product([None, Some(false), Some(true)]);
    let buffer = |part| part_module(library, "TBUF", (&["E", "A"], "Y"), &part);
    flops.filter_map(flop).chain(three_state_part(library).map(buffer)).collect()
}

/// The inverters are Yosys's own, so that ABC can merge them with the logic beside them.
fn part_module(
    library: &Library,
    kind: &str,
    (inputs, output): (&[&str], &str),
    part: &LibraryPart,
) -> String {
    let (cell, inputs) = (&library.cells[part.cell], &inputs[..part.inputs.len()]);
    let mut text = format!("module \\$_{kind}_ (input {}, output {output});\n", inputs.join(", "));
    let mut wires = Vec::new();
    for (&(pin, inverted), port) in part.inputs.iter().zip(inputs).chain([(&part.output, &output)])
    {
        let wire = if inverted { format!("{port}_n") } else { port.to_string() };
        if inverted {
            let (from, to) = if *port == output { (&*wire, *port) } else { (*port, &*wire) };
            text += &format!("  wire {wire};\n  \\$_NOT_ not_{port} (.A({from}), .Y({to}));\n");
        }
        wires.push((pin, wire));
    }
    wires.extend(part.ties.iter().map(|&(pin, level)| (pin, format!("1'b{}", u8::from(level)))));
    let connection =
        |(pin, wire): (u32, String)| format!(".{}({wire})", escaped(&cell.pins[pin as usize].name));
    let connections = wires.into_iter().map(connection).join(", ");
    format!("{text}  {} _TECHMAP_REPLACE_ ({connections});\nendmodule\n", escaped(&cell.name))
}
