//! The test generator's interface to the hardware that applies patterns and observes responses.

use serde::{Deserialize, Serialize};

use crate::base::{Random, RngExt};
use crate::cube::{Bits, Cube};
use crate::fault::{Node, Observability};
use crate::schemes::{Filled, IncrementalEncoder, Load, PlainEncoder};

/// The most fills of one cube that are compared. The simulator takes one in each lane of a word.
pub const MAX_FILLS: usize = 64;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Test {
    /// The care bits that its target faults need.
    pub cube: Cube,
    /// The filled values that the circuit's columns receive.
    pub columns: Cube,
    pub load: Load,
    /// The compactor inputs that are masked while its response is shifted out.
    pub mask: Bits,
    /// The toggles by which it exceeds the capture limit and the shift limit.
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
    /// The scan cell that sets `column`. A column without one costs no stimulus bits.
    fn cell(&self, column: usize) -> Option<usize>;

    /// The number of scan cells.
    fn cells(&self) -> usize {
        0
    }

    /// What one more pattern costs besides its load, in stimulus bits.
    fn pattern_bits(&self) -> usize {
        0
    }

    fn encoder(&self) -> Box<dyn IncrementalEncoder + '_>;

    /// The pattern of a finished load for `cube`, with random values on the pins.
    fn test(&self, cube: &Cube, filled: &Filled, random: &mut Random) -> Test {
        Test::new(cube, randomly_filled(cube, random), filled.load.clone())
    }

    /// Fills `cube` in 1 to `most` ways. `encoder` must already hold the cube's care bits.
    fn fills(
        &self,
        encoder: &dyn IncrementalEncoder,
        cube: &Cube,
        most: usize,
        random: &mut Random,
    ) -> Vec<Test>;

    /// Encoders to try before the usual one. The first toggles only about `share` of the cells.
    fn low_power_encoders(&self, _share: f64) -> Vec<Box<dyn IncrementalEncoder + '_>> {
        Vec::new()
    }

    /// The number of extra recompaction passes that serve only to lower power.
    fn low_power_passes(&self) -> usize {
        0
    }

    /// Whether capture power matters more than volume.
    fn favours_capture_power(&self) -> bool {
        false
    }

    /// Whether each fill takes so much work that only a few can be compared.
    fn fills_slowly(&self) -> bool {
        false
    }

    /// Adds to `cube` and its encoder the few care bits that save the most capture toggles.
    fn reduce_capture_power(
        &self,
        _encoder: &mut dyn IncrementalEncoder,
        _cube: &mut Cube,
        _random: &mut Random,
    ) {
    }

    /// The observability of a response that has no X.
    fn observability(&self) -> &Observability;

    /// Whether an X in a response can hide other bits, so that the next two methods are needed.
    fn compacts_unknowns(&self) -> bool {
        false
    }

    /// An X-mask that leaves `observed_at` observable. `response` has the values of the taps.
    fn mask(&self, _response: &Cube, _observed_at: &[Node]) -> Bits {
        Bits::new()
    }

    fn observability_with_unknowns(&self, _response: &Cube, _mask: &Bits) -> Observability {
        self.observability().clone()
    }
}

/// Controls every column and observes every observation point directly, at no cost.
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
