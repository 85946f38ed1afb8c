//! What the generator needs to know of the way in which patterns reach the circuit.

use crate::base::{Random, RngExt};
use crate::cube::{Bits, Cube};
use crate::fault::{Node, Sight};
use crate::schemes::{Draft, Load, Straight};

/// The most fills of one cube that are compared: one a lane.
pub const MAX_FILLS: usize = 64;

#[derive(Clone, Debug)]
pub struct Test {
    /// The bits that its faults asked for.
    pub cube: Cube,
    /// What the circuit's columns really get.
    pub columns: Cube,
    pub load: Load,
    /// The leaves that are blocked while its response comes out.
    pub mask: Bits,
    /// The toggles by which it passes the limits on power.
    pub capture_excess: usize,
    pub shift_excess: usize,
}

impl Test {
    pub fn new(cube: &Cube, columns: Cube, load: Load) -> Self {
        let mask = Bits::new();
        Self { cube: cube.clone(), columns, load, mask, capture_excess: 0, shift_excess: 0 }
    }

    pub fn excess(&self) -> usize {
        self.capture_excess + self.shift_excess
    }
}

pub trait Tester: Sync {
    /// The scan cell that sets `column`. Any other column costs nothing.
    fn cell(&self, column: usize) -> Option<usize>;

    fn draft(&self) -> Box<dyn Draft + '_>;

    /// From one to `most` tests that contain `cube`, whose cells `draft` has taken.
    fn fills(&self, draft: &dyn Draft, cube: &Cube, most: usize, random: &mut Random) -> Vec<Test>;

    /// Drafts to try before the usual one, since they stir only about `share` of the cells.
    fn calm_drafts(&self, _share: f64) -> Vec<Box<dyn Draft + '_>> {
        Vec::new()
    }

    /// The passes that are worth making only to lower power.
    fn calming_passes(&self) -> usize {
        0
    }

    /// Whether capture power counts for more than volume.
    fn spares_capture(&self) -> bool {
        false
    }

    /// Whether a fill takes so much work that few can be compared.
    fn fills_slowly(&self) -> bool {
        false
    }

    /// Gives `cube` and its draft the few care bits that save most capture toggles.
    fn hush(&self, _draft: &mut dyn Draft, _cube: &mut Cube, _random: &mut Random) {}

    /// How a response with no X is seen.
    fn sight(&self) -> &Sight;

    /// Whether an X in a response can hide other bits, so that the two below are needed.
    fn meets_unknowns(&self) -> bool {
        false
    }

    /// A mask that keeps the probes `watched` in view, given the values at the taps.
    fn mask(&self, _response: &Cube, _watched: &[Node]) -> Bits {
        Bits::new()
    }

    fn sight_past_unknowns(&self, _response: &Cube, _mask: &Bits) -> Sight {
        self.sight().clone()
    }
}

/// Sets every column and sees every probe, at no cost.
#[derive(Default)]
pub struct Direct {
    /// Whether a cube's X bits are left as they are.
    pub keeps_x: bool,
    pub sight: Sight,
}

impl Tester for Direct {
    fn cell(&self, _: usize) -> Option<usize> {
        None
    }

    fn draft(&self) -> Box<dyn Draft + '_> {
        Box::new(Straight::new(&[], 1))
    }

    fn fills(&self, _: &dyn Draft, cube: &Cube, most: usize, random: &mut Random) -> Vec<Test> {
        let pattern = |columns| Test::new(cube, columns, Load::new(1, []));
        if self.keeps_x {
            return vec![pattern(cube.clone())];
        }
        (0..most).map(|_| pattern(randomly_filled(cube, random))).collect()
    }

    fn sight(&self) -> &Sight {
        &self.sight
    }
}

pub fn randomly_filled(cube: &Cube, random: &mut Random) -> Cube {
    let words = cube.care_words().iter().zip(cube.value_words());
    let values: Vec<u64> =
        words.map(|(care, value)| value | random.random::<u64>() & !care).collect();
    Cube::from_words(cube.width(), vec![u64::MAX; values.len()], values)
}
