//! Finds the library cells for the flip-flops and the three-state buffer of the RTL.

use itertools::Itertools;

use crate::circuit::Logic::Var;
use crate::circuit::{CellId, Direction, Library};
use crate::dft::insert::{LibraryPart, ScanPath};

/// The cheapest flip-flop on this edge. Its inputs are the clock, the data and, if it must `reset`
/// to some level, an active-low asynchronous reset. The cell may store the inverse of the data.
pub fn flop_part(library: &Library, falling: bool, reset: Option<bool>) -> Option<LibraryPart> {
    let part = |(id, stores_inverse): (CellId, bool)| {
        let cell = &library.cells[id];
        let (storage, path) = (cell.storage.iter().exactly_one().ok()?, ScanPath::of(cell, 0)?);
        let mut inputs = vec![
            (path.clock.0, path.clock.1 != falling),
            (path.input.0, path.input.1 != stores_inverse),
        ];
        let mut idle = path.controls.iter().map(|&(pin, active)| (pin, !active)).collect_vec();
        if let Some(level) = reset {
            let control = if level != stores_inverse { &storage.preset } else { &storage.clear };
            let (pin, is_active_low) = control.literal()?;
            inputs.push((pin, !is_active_low));
            idle.remove(idle.iter().position(|it| it.0 == pin)?);
        }
        let mut ties = [path.enables, idle].concat();
        let used = inputs.iter().chain(&ties).map(|it| it.0).collect_vec();
        let blocked = cell.facing(Direction::Input).map(|pin| pin as u32);
        ties.extend(blocked.filter(|pin| !used.contains(pin)).map(|pin| (pin, false)));
        let output = (path.output.0, path.output.1 != stores_inverse);
        used.iter().all_unique().then_some(LibraryPart { cell: id, inputs, output, ties })
    };
    // A tie cell is about as large as an inverter.
    let inverter = library.gate(&!Var(0)).map_or(0.0, |(cell, _)| library.cells[cell].area);
    let cost = |part: &LibraryPart| {
        let extras = (part.inverters() + part.ties.len()) as f64;
        (part.inputs[0].1, library.cells[part.cell].area + extras * inverter)
    };
    let parts = library.usable().into_iter().cartesian_product([false, true]).filter_map(part);
    parts.min_by(|a, b| cost(a).partial_cmp(&cost(b)).expect("areas are finite"))
}

/// The smallest three-state buffer, or else inverter. Its inputs are the enable and the data.
pub fn three_state_part(library: &Library) -> Option<LibraryPart> {
    let part = |id: CellId| {
        let cell = &library.cells[id];
        let outputs = cell.pins.iter().zip(0..).filter(|(pin, _)| pin.drives());
        let (pin, output) = outputs.exactly_one().ok()?;
        let (data, (enable, floats_low)) =
            (pin.function.as_ref()?.literal()?, pin.floats.literal()?);
        let fits = cell.storage.is_empty() && cell.pins.len() == 3 && data.0 != enable;
        let inputs = vec![(enable, !floats_low), data];
        fits.then_some(LibraryPart { cell: id, inputs, output: (output, false), ties: Vec::new() })
    };
    library.usable().into_iter().filter_map(part).min_by_key(|part| part.inputs[1].1)
}
