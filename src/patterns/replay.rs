//! Replays patterns on the reference model, to find the loaded values and what is observed.

use super::pattern::Pattern;
use crate::codec::Codec;
use crate::cube::Cube;

/// The cells after each pattern's load, by the reference model. They depend on no response.
pub fn loaded_cells(codec: &Codec, patterns: &[Pattern]) -> Vec<Cube> {
    let mut model = codec.model();
    let load = |pattern: &Pattern| {
        let bypass = pattern.bypass.is_some();
        if pattern.after_reset {
            model.reset();
        }
        for inputs in codec.shift_pulses(&model, &pattern.load, bypass) {
            model.shift(inputs);
        }
        let cells = model.cells();
        model.capture(&Cube::open(cells.width()));
        cells
    };
    patterns.iter().map(load).collect()
}

/// Returns a function from a pattern's index to each cell's [signature](Codec::signatures) during
/// its unload. That gives `None` for a bypass pattern, whose cells are all observed directly.
pub fn signatures(
    codec: &Codec,
    patterns: &[Pattern],
) -> impl Fn(usize) -> Option<Vec<u64>> + Sync {
    let flush = codec.flush();
    move |index| {
        let pattern = Some(&patterns[index]).filter(|pattern| pattern.bypass.is_none())?;
        // The next load shifts the response out, unless a reset or bypass comes between.
        let next =
            patterns.get(index + 1).filter(|next| next.bypass.is_none() && !next.after_reset);
        Some(codec.signatures(
            &pattern.response,
            &pattern.mask,
            next.map_or(&flush, |next| &next.load),
        ))
    }
}
