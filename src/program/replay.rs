//! What loads really put in the cells.

use super::Pattern;
use crate::codec::{Codec, Inputs};
use crate::cube::{Bits, Cube};

/// The cells after each pattern's load, by the reference model. They depend on no response.
pub fn loaded_cells(codec: &Codec, patterns: &[Pattern]) -> Vec<Cube> {
    let mut machine = codec.machine();
    let load = |pattern: &Pattern| {
        let bypass = pattern.bypass.is_some();
        if pattern.after_reset {
            machine.reset();
        }
        let opening = if bypass { Vec::new() } else { machine.opening(&Bits::new()) };
        let pulses = if bypass { 1 } else { codec.wiring().clock_ratio };
        for inputs in opening.into_iter().chain(Inputs::of(&pattern.load, bypass)) {
            for _ in 0..pulses {
                machine.shift(inputs);
            }
        }
        let cells = machine.cells();
        machine.capture(&Cube::open(cells.width()));
        cells
    };
    patterns.iter().map(load).collect()
}
