//! What loads really put in the cells.

use super::pattern::Pattern;
use crate::codec::Codec;
use crate::cube::Cube;

/// The cells after each pattern's load, by the reference model. They depend on no response.
pub fn loaded_cells(codec: &Codec, patterns: &[Pattern]) -> Vec<Cube> {
    let mut machine = codec.machine();
    let load = |pattern: &Pattern| {
        let bypass = pattern.bypass.is_some();
        if pattern.after_reset {
            machine.reset();
        }
        for inputs in codec.shift_pulses(&machine, &pattern.load, bypass) {
            machine.shift(inputs);
        }
        let cells = machine.cells();
        machine.capture(&Cube::open(cells.width()));
        cells
    };
    patterns.iter().map(load).collect()
}

/// For a pattern's index, each cell's [signature](Codec::signatures) as its response comes out.
/// `None` in bypass, where every cell is seen by itself.
pub fn signatures(
    codec: &Codec,
    patterns: &[Pattern],
) -> impl Fn(usize) -> Option<Vec<u64>> + Sync {
    let flush = codec.flush();
    move |index| {
        let pattern = Some(&patterns[index]).filter(|pattern| pattern.bypass.is_none())?;
        // A response leaves under the next load, unless a reset or bypass comes between.
        let next =
            patterns.get(index + 1).filter(|next| next.bypass.is_none() && !next.after_reset);
        Some(codec.signatures(
            &pattern.response,
            &pattern.mask,
            next.map_or(&flush, |next| &next.load),
        ))
    }
}
