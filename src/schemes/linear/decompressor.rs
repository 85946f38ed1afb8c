//! The implementation of [`Decompressor`] for `linear`.

use super::design::Linear;
use super::incremental::LinearEncoder;
use super::pace::PARTS;
use super::plan::LoadPlan;
use super::ring::RingState;
use super::{area, encode, fill, model, rtl};
use crate::base::Random;
use crate::cube::Cube;
use crate::dft::{Order, Wiring};
use crate::gf2::Word;
use crate::rtl::{Gates, Module};
use crate::schemes::core::Core;
use crate::schemes::fill::Fill;
use crate::schemes::load::{Encoded, Load};
use crate::schemes::traits::{Decompressor, DiagramStage, IncrementalEncoder, ReferenceModel};

impl Decompressor for Linear {
    fn wiring(&self) -> &Wiring {
        &self.wiring
    }

    fn settings(&self) -> toml::Table {
        let whole = |number: usize| number as i64;
        let lists = |sets: &[RingState]| -> Vec<Vec<i64>> {
            sets.iter().map(|set| set.variables().map(whole).collect()).collect()
        };
        let polynomial: Vec<_> = self.ring.polynomial.exponents().into_iter().map(whole).collect();
        let step = self.header.map_or(0.0, |header| header.step as f64 / PARTS as f64);
        let mut codec = toml::toml! {
            channels = (whole(self.wiring.channels))
            rate = (self.rate())
            groups = (whole(self.groups))
        };
        codec.extend(match self.warmup {
            Some(warmup) => {
                toml::toml! { warmup = (whole(warmup)) zones = (whole(self.zones.count)) }
            }
            None => toml::toml! { step = step carry = (self.carry) },
        });
        if self.ring.broadcasts() {
            codec.insert("broadcast".into(), true.into());
        }
        codec.extend(toml::toml! {
            ring = (whole(self.ring.length()))
            polynomial = polynomial
            injectors = (lists(&self.ring.injectors))
            taps = (lists(&self.ring.taps))
        });
        toml::toml! {
            scan = { chains = (whole(self.wiring.segments.len())), order = (Order::WORDS.word(self.order)) }
            codec = codec
        }
    }

    fn summary(&self) -> String {
        let extra = match (self.carry, self.zones.count) {
            (true, _) => " with carry".into(),
            (_, 0) => String::new(),
            (_, zones) => format!(" with {zones} zones"),
        };
        let order =
            if self.ring.broadcasts() { "broadcast" } else { Order::WORDS.word(self.order) };
        format!("ring of {}, {} rate{extra}, {order}", self.ring.length(), self.rate())
    }

    fn stages(&self) -> Vec<DiagramStage> {
        let stage = |title: &str, detail| DiagramStage { title: title.into(), detail };
        let pacer = self.header.map(|header| stage("pacer", format!("{} paces", header.paces())));
        let ring = stage("ring generator", format!("{} flip-flops", self.ring.length()));
        let shifter =
            stage("phase shifter", format!("{} outputs", self.ring.distinct_taps().len()));
        let zones = self.zones.count;
        let gates = (zones > 0).then(|| stage("zone gates", format!("{zones} zones")));
        pacer.into_iter().chain([ring, shifter]).chain(gates).collect()
    }

    fn notes(&self, _: &[Core], _: usize) -> Vec<String> {
        let apart = self.ring.separation(self.ring.taps.len(), self.slices);
        vec![format!(
            "The feedback {} is primitive, and the phase shifter's outputs are {apart} or more \
             cycles apart in its sequence.",
            self.ring.polynomial
        )]
    }

    fn encode(&self, cubes: &[Cube], fill: Fill, seed: u64) -> Vec<Encoded> {
        encode::encode(self, cubes, fill, seed)
    }

    fn encoder(&self) -> Box<dyn IncrementalEncoder + '_> {
        Box::new(LinearEncoder::new(self, self.clearing_paces().start))
    }

    fn low_power_encoders(&self, share: f64) -> Vec<Box<dyn IncrementalEncoder + '_>> {
        let fewest = (share * self.zones.count as f64).ceil() as usize;
        let encoder =
            |most| Box::new(LinearEncoder::with_zones(self, most)) as Box<dyn IncrementalEncoder>;
        (fewest.max(1)..=self.zones.count).map(encoder).collect()
    }

    /// Uses enough warm-up to make the first slice as random as the last.
    fn random_load(&self, random: &mut Random) -> Load {
        let schedule = self.schedule(self.clearing_paces().start);
        let min_cycles = schedule.cycles(0) + 16usize.div_ceil(self.wiring.channels);
        let rounds = self.warmup.unwrap_or(0).max(schedule.rounds_for(min_cycles));
        let mut plan = LoadPlan::from_empty(self, schedule, &[]).expect("there is nothing to meet");
        plan.warm_up_while(&self.ring, |plan| plan.rounds < rounds);
        fill::fill(self, &plan, 0, (Fill::Random, &[]), random).0
    }

    fn model(&self) -> Box<dyn ReferenceModel + '_> {
        Box::new(model::LinearModel::new(self))
    }

    fn rtl(&self, name: &str) -> Vec<Module> {
        rtl::modules(self, name)
    }

    fn gates(&self) -> Gates {
        area::gates(self)
    }
}
