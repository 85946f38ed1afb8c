//! What insertion adds to a design's area, by its library's own figures.

use serde::Serialize;

use crate::circuit::Netlist;

/// In gate equivalents, and without the codec.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct InsertedArea {
    pub design_ge: f64,
    /// What the flip-flops grow by as scan cells.
    pub scan_cell_ge: f64,
    /// Every added cell: lock-up latches, clock gates, muxes and the mending of design rules.
    pub test_logic_ge: f64,
}

impl InsertedArea {
    pub fn new(before: &Netlist, after: &Netlist) -> Option<Self> {
        let design_ge = logic_ge(before, false)?;
        Some(Self {
            design_ge: design_ge.round(),
            scan_cell_ge: (logic_ge(after, false)? - design_ge).round(),
            test_logic_ge: logic_ge(after, true)?.round(),
        })
    }
}

/// Of the cells that were `added`, or of the others. `None` without a library that gives areas.
pub fn logic_ge(netlist: &Netlist, added: bool) -> Option<f64> {
    let chosen = (0..netlist.instances.len()).filter(|&it| netlist.instances[it].added == added);
    // Fill and decoupling cells drive nothing, and are no part of the logic.
    let logic =
        chosen.map(|it| netlist.cell(it)).filter(|cell| cell.pins.iter().any(|pin| pin.drives()));
    Some(logic.map(|cell| cell.area).sum::<f64>() / netlist.library.nand2_area()?)
}
