//! Turns a finished draft into whole patterns for the generator to choose from.

use super::tester::{Test, randomly_filled};
use super::through::Through;
use crate::base::Random;
use crate::cube::Cube;
use crate::power::Fill;
use crate::schemes::{Draft, Filled};

/// Loads that are tried when the fill is random.
const RANDOM_LOADS: usize = 16;

/// From one to `most` tests that contain `cube`, whose cells `draft` has taken.
pub fn fills(
    through: &Through,
    draft: &dyn Draft,
    cube: &Cube,
    most: usize,
    random: &mut Random,
) -> Vec<Test> {
    let (design, fill) = (&through.target.design, through.options.fill);
    let count = if fill == Fill::Random { most.min(RANDOM_LOADS) } else { 1 };
    let mut loads: Vec<Filled> = (0..count).map(|_| draft.finish(fill, random)).collect();
    loads.dedup_by(|a, b| a.load == b.load);
    // Pins cost no shift power, so they are random under every fill.
    let has_pins = design.ports.input_bits() > 0 || design.captures.len() > 1;
    let count = if has_pins { most.min(RANDOM_LOADS) } else { loads.len() };
    let test = |filled: &Filled| {
        let columns = design.loaded(randomly_filled(cube, random), &filled.cells);
        Test::new(cube, columns, filled.load.clone())
    };
    loads.iter().cycle().take(count).map(test).collect()
}
