//! The placement of the scan cells, and the order that chains which follow it are cut from.

use itertools::Itertools;

use crate::base::{Result, timed};
use crate::config::Config;
use crate::dft::{Insertion, Order, PlacedCells};
use crate::formats::Source;
use crate::formats::def::Def;

/// Reads the DEF, if the config names one.
pub fn placement(config: &Config, insertion: &Insertion) -> Result<Option<PlacedCells>> {
    let file = config.cores[0].netlist.as_ref().and_then(|netlist| netlist.def.as_ref());
    file.map(|file| insertion.placement(&Def::parse(&Source::read(&file.path)?)?)).transpose()
}

/// The order that the config pins, or else a short path through the `placed` cells.
pub fn cell_order(
    config: &Config,
    cells: usize,
    placed: Option<(&PlacedCells, &Insertion)>,
) -> Result<Option<Vec<usize>>> {
    if let Some(pinned) = &config.scan.cell_order {
        if !pinned.iter().copied().sorted_unstable().eq(0..cells) {
            let rule = format!("`cell_order` must list each cell from 0 to {} once", cells - 1);
            return Err(pinned.refuse(rule, "leave it out, and give `def` for new chains").into());
        }
        return Ok(Some(pinned.value.clone()));
    }
    // After layout the chains are as they are, and an earlier format keeps those that it had.
    let is_wanted = |(_, insertion): &(_, &Insertion)| match &config.scan.order {
        Some(order) => order.value == Order::Placement || config.sweep.is_some(),
        None => !insertion.is_after_layout() && config.format >= 3,
    };
    Ok(placed.filter(is_wanted).map(|(placement, insertion)| {
        timed("ordering the cells", || placement.cell_order(&insertion.cell_clocks()))
    }))
}
