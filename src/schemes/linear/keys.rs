//! Reads the keys of `linear`, and makes the checks that do not depend on the cubes.

use itertools::Itertools;

use super::pace::PARTS;
use super::ring::RingState;
use super::zones::Zones;
use crate::dft::MAX_CHAINS;
use crate::formats::settings::{Flag, Given, ListOf, OneOf, Real, Section, Whole};
use crate::gf2::{Polynomial, Word};
use crate::schemes::task::Solver;

/// The largest `step`, in cycles.
pub const MAX_STEP: usize = 64;

const LONGEST: usize = Polynomial::MAX_DEGREE;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rate {
    Fixed,
    Adaptive,
}

impl Rate {
    pub const WORDS: OneOf<'static, Self> =
        OneOf(&[("fixed", Self::Fixed), ("adaptive", Self::Adaptive)]);
}

#[derive(Default)]
pub struct LinearKeys {
    pub fixed: bool,
    pub warmup: Option<usize>,
    /// The key `step`, in units of 1/[`PARTS`] of a cycle.
    pub step: Option<usize>,
    pub carry: Option<bool>,
    pub zones: Option<Given<usize>>,
    pub groups: Option<Given<usize>>,
    pub broadcast: Option<Given<bool>>,
    /// The key `ring`, or else the degree of `polynomial`.
    pub length: Option<Given<usize>>,
    pub polynomial: Option<Polynomial>,
    pub injectors: Option<Given<Vec<RingState>>>,
    pub taps: Option<Given<Vec<RingState>>>,
}

pub fn read(codec: &mut Section) -> Box<dyn Solver> {
    let mut keys = LinearKeys::default();
    keys.read_ring(codec);
    keys.read_rate(codec);
    let help = "how many groups of chains take turns to shift";
    keys.groups = codec.get("groups", help, Whole(1..=MAX_CHAINS));
    if keys.has_zones() && keys.groups.as_ref().is_some_and(|groups| groups.value > 1) {
        let rule = "`zones` needs all chains in one group";
        codec.refuse_key("zones", rule, "leave `zones` or `groups` out");
    }
    let help = "whether the chains of identical instances share outputs of the phase shifter";
    keys.broadcast = codec.get("broadcast", help, Flag);
    if keys.broadcasts() && keys.groups.as_ref().is_some_and(|groups| groups.value > 1) {
        let rule = "`broadcast` needs all chains in one group";
        codec.refuse_key("broadcast", rule, "leave `broadcast` or `groups` out");
    }
    Box::new(keys)
}

impl LinearKeys {
    pub fn has_zones(&self) -> bool {
        self.zones.as_ref().is_some_and(|zones| zones.value > 0)
    }

    pub fn broadcasts(&self) -> bool {
        self.broadcast.as_ref().is_some_and(|broadcast| broadcast.value)
    }

    fn read_ring(&mut self, codec: &mut Section) {
        self.length = codec.get("ring", "the stages of the ring generator", Whole(2..=LONGEST));
        let help = "the exponents of the ring's feedback, such as [16, 5, 3, 2, 0]";
        if let Some(given) = codec.get("polynomial", help, ListOf(Whole(0..=LONGEST))) {
            let remedy = "leave `polynomial` out, and one is chosen for `ring`";
            let read = Polynomial::from_exponents(&given);
            self.polynomial = read.map_err(|rule| codec.refuse(given.refuse(rule, remedy))).ok();
            match (self.polynomial.map(|polynomial| polynomial.degree()), &self.length) {
                (Some(value), None) => self.length = Some(Given { value, place: given.place }),
                (Some(degree), Some(ring)) if degree != ring.value => {
                    let rule = format!("its degree is {degree}, but `ring` is {}", ring.value);
                    codec.refuse(given.refuse(rule, remedy));
                }
                _ => {}
            }
        }
        self.injectors = self.stages(codec, "injectors", "the stages that each channel flips");
        self.taps = self.stages(codec, "taps", "the stages that make each phase shifter output");
    }

    /// Reads a list of sets of stages.
    fn stages(
        &self,
        codec: &mut Section,
        key: &'static str,
        help: &str,
    ) -> Option<Given<Vec<RingState>>> {
        let given = codec.get(key, help, ListOf(ListOf(Whole(0..=LONGEST - 1))))?;
        let length = self.length.as_ref().map_or(LONGEST, |length| length.value);
        let rule = if !codec.has("ring") && !codec.has("polynomial") {
            format!("`{key}` needs `ring`")
        } else if !(1..=MAX_CHAINS).contains(&given.len()) || given.iter().any(Vec::is_empty) {
            format!("`{key}` must hold from 1 to {MAX_CHAINS} lists, and none of them empty")
        } else if let Some(stage) = given.iter().flatten().find(|&&stage| stage >= length) {
            format!("there is no stage {stage}: they count from 0, and the ring has {length}")
        } else if let Some(at) = given.iter().position(|stages| !stages.iter().all_unique()) {
            format!("list {at} of `{key}` names a stage twice")
        } else {
            let value = given.value.into_iter().map(RingState::of).collect();
            return Some(Given { value, place: given.place });
        };
        codec.refuse(given.refuse(rule, format!("correct it, or leave `{key}` out")));
        None
    }

    fn read_rate(&mut self, codec: &mut Section) {
        let rate = codec.value("rate", "whether all loads are equally long", Rate::WORDS);
        let help = "the shift cycles of warm-up before each load, at a fixed rate";
        self.warmup = codec.value("warmup", help, Whole(0..=4 * LONGEST));
        let help = "the cycles that a unit of a load's pace adds to each shift; 0 for no header";
        let step = codec.value("step", help, Real(0.0..=MAX_STEP as f64));
        self.step = step.map(|step| (step * PARTS as f64) as usize);
        let help = "whether a load may take over the ring from the load before";
        self.carry = codec.value("carry", help, Flag);
        let help = "how many zones of chains a load can keep at 0, at a fixed rate; 0 for none";
        self.zones = codec.get("zones", help, Whole(0..=Zones::MOST));
        self.fixed =
            rate.map_or(self.warmup.is_some() || self.has_zones(), |rate| rate == Rate::Fixed);

        let is_step = |parts: usize| {
            (parts == 0 || parts.is_power_of_two()) && Some(parts as f64 / PARTS as f64) == step
        };
        let (paces, carries) = (self.step.is_some_and(|step| step > 0), self.carry == Some(true));
        let rules = [
            ("step", !self.step.is_none_or(is_step), "must be 0, or a power of two from 0.0625"),
            ("warmup", !self.fixed && self.warmup.is_some(), "needs rate = \"fixed\""),
            ("zones", !self.fixed && self.has_zones(), "needs rate = \"fixed\""),
            ("step", self.fixed && paces, "needs rate = \"adaptive\""),
            ("carry", self.fixed && carries, "needs rate = \"adaptive\""),
            ("carry", carries && self.step == Some(0), "needs a header, so `step` cannot be 0"),
        ];
        for (key, _, rule) in rules.into_iter().filter(|rule| rule.1) {
            codec.refuse_key(key, format!("`{key}` {rule}"), format!("leave `{key}` out"));
        }
    }
}
