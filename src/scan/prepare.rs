//! From a netlist to the [`Design`] that patterns are made for, and on to the inserted netlist.

use super::insert::{Editor, Socket, stitch};
use super::rules::{Findings, Mended, RuleKeys, mend};
use super::view::{Access, View};
use super::{Design, Wrap};
use crate::base::{Error, Result};
use crate::circuit::{Netlist, Signals, TOP, Topology};

/// A design that waits for its codec.
pub struct Insertion {
    editor: Editor,
    pub access: Access,
    pub findings: Findings,
}

/// A design with scan and codec.
pub struct Inserted<'a> {
    pub netlist: Netlist,
    pub access: &'a Access,
    /// The instance of each scan cell.
    pub cells: Vec<usize>,
}

impl Insertion {
    /// Applies the design rules. `name` starts the names of any modules that must be added.
    pub fn prepare(
        netlist: Netlist,
        name: &str,
        wrap: Option<Wrap>,
        keys: &RuleKeys,
    ) -> Result<(Design, Self)> {
        let Mended { mut editor, flops, findings, clock_tree } = mend(netlist, name, keys)?;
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
            view.design(clock, editor.netlist.wire_name(clock), wrap, &ties.map(|(pin, _)| pin));
        if design.cells.is_empty() {
            let message =
                format!("`{}` has nothing to put in a scan chain", mended.scopes[TOP].module);
            return Err(Error::new(
                message,
                "check that it is the top module, and leave `wrap` out",
            ));
        }
        Ok((design, Self { editor, access, findings }))
    }

    /// The design's area in gate equivalents, if its library says.
    pub fn design_ge(&self) -> Option<f64> {
        let netlist = &self.editor.netlist;
        let own = (0..netlist.instances.len()).filter(|&it| !netlist.instances[it].added);
        // Fill and decoupling cells drive nothing, and are no part of the logic.
        let logic =
            own.map(|it| netlist.cell(it)).filter(|cell| cell.pins.iter().any(|pin| pin.drives()));
        Some(logic.map(|cell| cell.area).sum::<f64>() / netlist.library.nand2_area()?)
    }

    pub fn insert(&self, socket: &Socket) -> Inserted<'_> {
        let (netlist, cells) = stitch(self.editor.clone(), &self.access, socket);
        Inserted { netlist, access: &self.access, cells }
    }
}
