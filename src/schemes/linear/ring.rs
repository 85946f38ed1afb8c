//! The ring generator, its injectors and its phase shifter.

use rand::seq::SliceRandom;
use rustc_hash::FxHashMap;

use crate::base::{Random, RngExt, seeded};
use crate::gf2::{Basis, Equation, Polynomial, Word};

/// A value for each stage, or a set of stages.
pub type RingState = u128;

pub struct Ring {
    pub polynomial: Polynomial,
    /// Wires from one stage to another, in addition to the plain shift. The last closes the ring.
    pub feedback: Vec<(RingState, RingState)>,
    /// The stages that each channel flips.
    pub injectors: Vec<RingState>,
    /// The stages whose XOR is each output of the phase shifter.
    pub taps: Vec<RingState>,
}

impl Ring {
    /// A ring that has no injectors or phase shifter yet.
    pub fn new(polynomial: Polynomial) -> Self {
        // The term x^e is a loop through n - e stages. All are centred on the middle of the ring,
        // so that no two cross and no stage drives more than a few gates.
        let length = polynomial.degree();
        let wire = |e: usize| (1 << (length - 1 - e.div_ceil(2)), 1 << (e / 2));
        let feedback = polynomial.exponents().into_iter().skip(1).map(wire).collect();
        Self { polynomial, feedback, injectors: Vec::new(), taps: Vec::new() }
    }

    pub fn length(&self) -> usize {
        self.polynomial.degree()
    }

    fn all_stages(&self) -> RingState {
        RingState::MAX >> (128 - self.length())
    }

    /// The state one cycle later, before the tester bits are injected.
    #[inline]
    pub fn step(&self, state: RingState) -> RingState {
        let moved = state << 1 & self.all_stages();
        self.feedback.iter().fold(moved, |next, &(from, to)| next ^ to.when(state & from != 0))
    }

    /// The stages whose XOR before a step equals the XOR of `stages` after it.
    #[inline]
    pub fn step_back(&self, stages: RingState) -> RingState {
        let feeds = |all: RingState, &(from, to): &(RingState, RingState)| {
            all ^ from.when(stages & to != 0)
        };
        self.feedback.iter().fold(stages >> 1, feeds)
    }

    /// Divides the stages at random among the channels, and leaves one share without an injector.
    /// With many injectors for each channel, every bit of even a short load reaches the chains.
    pub fn choose_injectors(&mut self, channels: usize) {
        let mut stages: Vec<_> = (0..self.length()).collect();
        stages.shuffle(&mut seeded(self.length() as u64, 0));
        let stages_of =
            |channel| RingState::of(stages.iter().copied().skip(channel).step_by(channels + 1));
        self.injectors = (0..channels).map(stages_of).collect();
    }

    /// The most outputs that a ring of this length can give distinct phases.
    pub fn max_outputs(length: usize) -> usize {
        1 << (length - 1).min(30)
    }

    /// The least phase separation between any two outputs, in cycles. It is the length of a load,
    /// if the ring's sequence is long enough.
    pub fn separation(&self, outputs: usize, slices: usize) -> usize {
        (self.all_stages() / (4 * outputs as u128)).clamp(1, slices as u128) as usize
    }

    /// Picks outputs with enough phase separation. The first `length` are linearly independent.
    /// An output's XOR gate gets more than `inputs` inputs only if so few cannot separate it.
    pub fn choose_taps(&mut self, outputs: usize, slices: usize, inputs: usize) {
        let random = &mut seeded(self.length() as u64, 1);
        let mut spacing = Spacing::new(self.separation(outputs, slices));
        let (mut unused, mut basis) = (Vec::new(), Basis::default());
        while self.taps.len() < outputs {
            let needs_rank = self.taps.len() < self.length();
            let taps = (0..)
                .map(|attempt| self.pick_stages(inputs + attempt / 128, &mut unused, random))
                .filter(|&taps| taps != 0 && !(needs_rank && basis.spans(taps)))
                .find(|&taps| spacing.take(self, taps).is_ok())
                .expect("the attempts never end");
            basis.insert(Equation::new(taps, false));
            self.taps.push(taps);
        }
    }

    /// Picks stages without replacement, so that all stages have about the same fan-out.
    fn pick_stages(&self, count: usize, unused: &mut Vec<usize>, random: &mut Random) -> RingState {
        if 2 * count > self.length() {
            return random.random::<RingState>() & self.all_stages();
        }
        if unused.len() < count {
            *unused = (0..self.length()).collect();
            unused.shuffle(random);
        }
        RingState::of(unused.split_off(unused.len() - count))
    }

    /// Two outputs whose phase separation is too small, if there are any. With `broadcast`, an output
    /// may be the same as the one before.
    pub fn too_near(&self, slices: usize, broadcast: bool) -> Option<(usize, usize)> {
        let mut spacing = Spacing::new(self.separation(self.taps.len(), slices));
        let is_new = |&at: &usize| !broadcast || at == 0 || self.taps[at - 1] != self.taps[at];
        let outputs: Vec<usize> = (0..self.taps.len()).filter(is_new).collect();
        outputs.iter().find_map(|&at| Some((outputs[spacing.take(self, self.taps[at]).err()?], at)))
    }

    /// The taps of the outputs that differ from the one before.
    pub fn distinct_taps(&self) -> Vec<RingState> {
        self.taps.chunk_by(|a, b| a == b).map(|same| same[0]).collect()
    }

    pub fn broadcasts(&self) -> bool {
        self.taps.windows(2).any(|pair| pair[0] == pair[1])
    }
}

/// Outputs that are all at least `separation` cycles apart.
struct Spacing {
    separation: usize,
    outputs: usize,
    /// The taps of each output, and their equivalent `separation - 1` cycles later. Two equally
    /// long intervals overlap only if one contains an end of the other.
    ends: FxHashMap<RingState, usize>,
}

impl Spacing {
    fn new(separation: usize) -> Self {
        Self { separation, outputs: 0, ends: FxHashMap::default() }
    }

    /// Adds an output, or returns an earlier one whose phase is too close.
    fn take(&mut self, ring: &Ring, taps: RingState) -> Result<(), usize> {
        let mut last = taps;
        let phases = std::iter::successors(Some(taps), |&phase| Some(ring.step_back(phase)));
        for phase in phases.take(self.separation) {
            self.ends.get(&phase).map_or(Ok(()), |&other| Err(other))?;
            last = phase;
        }
        self.ends.extend([(taps, self.outputs), (last, self.outputs)]);
        self.outputs += 1;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;

    use super::*;

    fn states(ring: &Ring) -> impl Iterator<Item = RingState> {
        std::iter::successors(Some(1), |&state| Some(ring.step(state)))
    }

    #[test]
    fn the_ring_has_the_polynomial_that_it_was_given() {
        for length in 2..=Polynomial::MAX_DEGREE {
            let ring = Ring::new(Polynomial::primitive(length));
            let states: Vec<_> = states(&ring).take(length + 1).collect();
            let sum = ring.polynomial.exponents().iter().fold(0, |sum, &e| sum ^ states[e]);
            assert_eq!(sum, 0, "{length}");
        }
    }

    #[test]
    fn outputs_are_apart_in_the_sequence() {
        for (length, outputs, slices) in [(2, 2, 9), (8, 20, 35), (8, 128, 4), (12, 30, 20)] {
            let mut ring = Ring::new(Polynomial::primitive(length));
            ring.choose_taps(outputs, slices, 2 + length % 3);
            let (period, apart) = ((1 << length) - 1, ring.separation(outputs, slices));
            let window = |taps: RingState, delay| -> Vec<_> {
                states(&ring).skip(delay).take(length).map(|state| taps.dot(state)).collect()
            };
            let first: Vec<_> = (0..period).map(|delay| window(ring.taps[0], delay)).collect();
            let phase =
                |&taps: &RingState| first.iter().position(|w| *w == window(taps, 0)).unwrap();
            let phases = ring.taps.iter().map(phase).sorted().chain([period]);
            assert!(phases.tuple_windows().all(|(a, b)| b - a >= apart));
            assert_eq!(ring.too_near(slices, false), None);
        }
    }
}
