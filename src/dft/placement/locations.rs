//! Finds each scan cell in a DEF.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::path::{distance, short_path};
use crate::base::{Problem, Result, count};
use crate::circuit::{Netlist, Register, TOP};
use crate::dft::access::{Access, ScanCellSite};
use crate::dft::name_table::dotted;
use crate::formats::def::{Def, DefItem, DiePoint, unescaped};

const SAME_NETLIST: &str = "give the DEF that was placed from this netlist";

#[derive(Clone, Debug)]
pub struct PlacedCells {
    /// For each scan cell, the origin of its flip-flop, or the pin that it wraps. A cell that DRC
    /// adds has no place yet.
    pub points: Vec<Option<DiePoint>>,
    pub units_per_um: f64,
    /// The corners of the die's outline, if the DEF gives it.
    pub die: Vec<DiePoint>,
}

impl PlacedCells {
    /// Fails if the DEF is of another design, or does not place one of its flip-flops.
    pub(in crate::dft) fn new(def: &Def, netlist: &Netlist, access: &Access) -> Result<Self> {
        let top = &netlist.scopes[TOP].module;
        if unescaped(def.design) != *top {
            let message = format!("this DEF is of `{}`, and the netlist is `{top}`", def.design);
            return Err(def.source.blame(def.design, message, SAME_NETLIST).into());
        }
        let by_dots: FxHashMap<_, _> = (def.components.iter().sorted_by_key(|it| it.0))
            .map(|(name, item)| (dotted(name), item))
            .collect();
        let component = |flop: Register| {
            let name = netlist.instance_name(flop.instance);
            def.components.get(&name).or_else(|| by_dots.get(&dotted(&name)).copied())
        };
        let mut own = access.flops().filter(|flop| !netlist.instances[flop.instance].added);
        let check = |flop: Register| check_placed(def, netlist, flop, component(flop));
        // Locating a problem counts lines, so only the first is described.
        if let Err(mut first) = own.try_for_each(check) {
            let others = own.filter(|&flop| component(flop).and_then(|it| it.point).is_none());
            if let others @ 1.. = others.count() {
                first.message += &format!("; {} more scan cells have no place", count(others));
            }
            return Err(first.into());
        }
        let locate = |&(site, _): &(ScanCellSite, _)| match site {
            ScanCellSite::Input(pin) | ScanCellSite::Output(pin) => {
                let names = [netlist.wire_name(pin), netlist.port_name(pin)];
                names.iter().find_map(|name| def.pins.get(name)?.point)
            }
            ScanCellSite::Flop(flop) => component(flop)?.point,
        };
        let points = access.cells.iter().map(locate).collect();
        Ok(Self { points, units_per_um: def.units_per_um, die: def.die.clone() })
    }

    /// All cells in one path, which chains are then cut from. The cells of each of `clocks` stand
    /// together, so that few chains change domain.
    pub fn cell_order(&self, clocks: &[usize]) -> Vec<usize> {
        let cells = (0..clocks.len()).sorted_by_key(|&cell| clocks[cell]).collect_vec();
        let (mut order, mut end) = (Vec::new(), None);
        for domain in cells.chunk_by(|&a, &b| clocks[a] == clocks[b]) {
            let (placed, points): (Vec<usize>, Vec<DiePoint>) =
                domain.iter().filter_map(|&cell| Some((cell, self.points[cell]?))).unzip();
            let mut path = short_path(&points);
            let from_end = |at: Option<&usize>| Some(distance(end?, points[*at?]));
            if from_end(path.last()) < from_end(path.first()) {
                path.reverse();
            }
            end = path.last().map(|&at| points[at]).or(end);
            order.extend(path.into_iter().map(|at| placed[at]));
            order.extend(domain.iter().filter(|&&cell| self.points[cell].is_none()));
        }
        order
    }
}

/// Fails unless `item`, the component of one of the design's flip-flops, is such a cell and is placed.
fn check_placed(
    def: &Def,
    netlist: &Netlist,
    flop: Register,
    item: Option<&DefItem>,
) -> Result<(), Problem> {
    let name = netlist.instance_name(flop.instance);
    let Some(item) = item else {
        let message = format!("this DEF lacks the flip-flop `{name}`");
        return Err(def.source.blame(def.design, message, SAME_NETLIST));
    };
    // Another run of synthesis gives the same names to other cells. Resizing is no such sign.
    let cell = netlist.library.find(item.cell).map(|cell| &netlist.library.cells[cell]);
    if cell.is_some_and(|cell| cell.storage.is_empty()) {
        let message = format!("`{name}` is a flip-flop in the netlist, and a `{}` here", item.cell);
        return Err(def.source.blame(item.cell, message, SAME_NETLIST));
    }
    item.point.map(drop).ok_or_else(|| {
        let message = format!("the flip-flop `{name}` is not placed");
        def.source.blame(item.name, message, "give a DEF from after global placement")
    })
}
