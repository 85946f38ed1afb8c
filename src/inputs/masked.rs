//! Finds the scan cells that `scan.mask_cells` names.

use itertools::Itertools;

use crate::base::Result;
use crate::design::TestModel;
use crate::dft::dotted;
use crate::formats::settings::{Given, matching};

/// The taps of `model` that those cells capture. The cell of a wrapped input captures nothing.
pub fn masked_taps(patterns: &Given<Vec<String>>, model: &TestModel) -> Result<Vec<usize>> {
    let named = |(cell, (name, _)): (usize, &(String, _))| Some((model.tap(cell)?, dotted(name)));
    let names = model.cells.iter().enumerate().filter_map(named).collect_vec();
    let remedy = "name a flip-flop or the cell of a wrapped output, as the scan_map.json of a build \
                  from this same netlist does; the cell of a wrapped input captures nothing";
    let taps = matching(patterns, |name| dotted(name), &names, ("scan cell", remedy))?;
    Ok(taps.into_iter().sorted().dedup().collect())
}
