//! What loads really put in the cells.

use super::Pattern;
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
