//! What it would cost if one scan cell turned out to capture X.

use serde::Serialize;

use crate::codec::Codec;
use crate::cube::Cube;

/// This many evenly spaced cells are tried, since each takes the simulation of a whole unload.
const TRIED_CELLS: usize = 16;

/// The other scan cells that a compressed pattern can then no longer observe.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct UnknownCell {
    /// The mean over the cells that were tried, and the most.
    pub hidden_cells: usize,
    pub most_hidden_cells: usize,
}

impl UnknownCell {
    pub fn new(codec: &Codec) -> Self {
        let (cells, flush) = (codec.wiring().cells(), codec.flush());
        let hidden = |cell: usize| {
            if codec.shell.compactor.misr.is_some() {
                return cells - 1;
            }
            let mut response = Cube::zeros(cells);
            response.set(cell, None);
            let signatures =
                codec.signatures(&response, &codec.mask_for(&response, |_| 1.0), &flush);
            signatures.iter().filter(|&&signature| signature == 0).count() - 1
        };
        let tried: Vec<usize> =
            (0..cells).step_by(cells.div_ceil(TRIED_CELLS)).map(hidden).collect();
        Self {
            hidden_cells: tried.iter().sum::<usize>().div_ceil(tried.len()),
            most_hidden_cells: tried.into_iter().max().unwrap_or(0),
        }
    }
}
