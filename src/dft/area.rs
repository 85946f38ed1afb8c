//! The area that scan insertion adds to a design, computed from its cell library.

use serde::Serialize;

use crate::circuit::{Cell, Netlist};

/// Areas in gate equivalents, not counting the codec.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct InsertedArea {
    pub design_ge: f64,
    /// The part of `design_ge` that is standard cells, and not macros.
    pub logic_ge: f64,
    /// The increase from replacing flip-flops with scan cells.
    pub scan_cell_ge: f64,
    /// All added cells: lock-up latches, clock gates, muxes and DRC fixes.
    pub test_logic_ge: f64,
}

impl InsertedArea {
    pub fn new(before: &Netlist, after: &Netlist) -> Option<Self> {
        let design_ge = cell_ge(before, false)?;
        Some(Self {
            design_ge: design_ge.round(),
            logic_ge: standard_cell_ge(before)?,
            scan_cell_ge: (cell_ge(after, false)? - design_ge).round(),
            test_logic_ge: cell_ge(after, true)?.round(),
        })
    }
}

/// The area of the `added` cells, or of all the others. `None` if no library gives areas.
pub fn cell_ge(netlist: &Netlist, added: bool) -> Option<f64> {
    area_ge(netlist, added, |_| true)
}

/// The area of the design's own cells that are not black boxes, to the nearest gate equivalent.
pub fn standard_cell_ge(netlist: &Netlist) -> Option<f64> {
    area_ge(netlist, false, |cell| !cell.is_black_box()).map(f64::round)
}

fn area_ge(netlist: &Netlist, added: bool, counts: impl Fn(&Cell) -> bool) -> Option<f64> {
    let chosen = (0..netlist.instances.len()).filter(|&it| netlist.instances[it].added == added);
    // Filler and decoupling cells drive nothing, so they do not count as logic.
    let is_logic = |cell: &&Cell| cell.pins.iter().any(|pin| pin.drives()) && counts(cell);
    let logic = chosen.map(|it| netlist.cell(it)).filter(is_logic);
    Some(logic.map(|cell| cell.area).sum::<f64>() / netlist.library.nand2_area()?)
}
