//! What the generator needs to know of the way in which patterns reach the circuit.

use crate::base::{Random, RngExt};
use crate::cube::{Bits, Cube};
use crate::fault::{Node, Observability};
use crate::schemes::{IncrementalEncoder, Load, PlainEncoder};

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

pub trait TestAccess: Sync {
    /// The scan cell that sets `column`. Any other column costs nothing.
    fn cell(&self, column: usize) -> Option<usize>;

    fn encoder(&self) -> Box<dyn IncrementalEncoder + '_>;

    /// From one to `most` tests that contain `cube`, whose cells `encoder` has taken.
    fn fills(
        &self,
        encoder: &dyn IncrementalEncoder,
        cube: &Cube,
        most: usize,
        random: &mut Random,
    ) -> Vec<Test>;

    /// Drafts to try before the usual one, since they stir only about `share` of the cells.
    fn low_power_encoders(&self, _share: f64) -> Vec<Box<dyn IncrementalEncoder + '_>> {
        Vec::new()
    }

    /// The passes that are worth making only to lower power.
    fn low_power_passes(&self) -> usize {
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
    fn quieten_capture(
        &self,
        _draft: &mut dyn IncrementalEncoder,
        _cube: &mut Cube,
        _random: &mut Random,
    ) {
    }

    /// How a response with no X is seen.
    fn observability(&self) -> &Observability;

    /// Whether an X in a response can hide other bits, so that the two below are needed.
    fn meets_unknowns(&self) -> bool {
        false
    }

    /// A mask that keeps the probes `watched` in view, given the values at the taps.
    fn mask(&self, _response: &Cube, _watched: &[Node]) -> Bits {
        Bits::new()
    }

    fn observability_past_unknowns(&self, _response: &Cube, _mask: &Bits) -> Observability {
        self.observability().clone()
    }
}

/// Sets every column and sees every probe, at no cost.
#[derive(Default)]
pub struct DirectAccess {
    /// Whether a cube's X bits are left as they are.
    pub keeps_x: bool,
    pub observability: Observability,
}

impl TestAccess for DirectAccess {
    fn cell(&self, _: usize) -> Option<usize> {
        None
    }

    fn encoder(&self) -> Box<dyn IncrementalEncoder + '_> {
        Box::new(PlainEncoder::new(&[], 1))
    }

    fn fills(
        &self,
        _: &dyn IncrementalEncoder,
        cube: &Cube,
        most: usize,
        random: &mut Random,
    ) -> Vec<Test> {
        let pattern = |columns| Test::new(cube, columns, Load::new(1, []));
        if self.keeps_x {
            return vec![pattern(cube.clone())];
        }
        (0..most).map(|_| pattern(randomly_filled(cube, random))).collect()
    }

    fn observability(&self) -> &Observability {
        &self.observability
    }
}

pub fn randomly_filled(cube: &Cube, random: &mut Random) -> Cube {
    let words = cube.care_words().iter().zip(cube.value_words());
    let values: Vec<u64> =
        words.map(|(care, value)| value | random.random::<u64>() & !care).collect();
    Cube::from_words(cube.width(), vec![u64::MAX; values.len()], values)
}
