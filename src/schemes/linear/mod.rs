//! A ring generator and a phase shifter: every cell is an XOR of tester bits, and a load is a
//! solution of one equation for each care bit.

mod area;
mod draft;
mod encode;
mod fill;
mod keys;
mod model;
mod pace;
mod plan;
mod ring;
mod rtl;
mod solve;
#[cfg(test)]
mod tests;
mod zones;

pub use keys::read;

use std::ops::Range;
use std::sync::OnceLock;

use crate::base::Random;
use crate::cube::Cube;
use crate::gf2::Word;
use crate::power::Fill;
use crate::rtl::{Gates, Module};
use crate::scan::{Order, Origin, Segment, Wiring};
use crate::schemes::load::{Encoded, Load};
use crate::schemes::task::Core;
use crate::schemes::traits::{Decompressor, Draft, Model, Stage};
use self::draft::{Growing, Rows};
use self::fill::Slices;
use self::keys::Rate;
use self::pace::{Header, PARTS, Schedule};
use self::plan::{Need, Plan};
use self::ring::{Ring, State};
use self::zones::{Open, Zones};

/// Where a cell's value is made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Spot {
    /// The shifts of a load that follow the cell's.
    slice: u32,
    /// Of the phase shifter.
    output: u32,
}

/// All that a design is but its ring.
#[derive(Clone, Copy, Debug)]
struct Shape {
    chains: usize,
    order: Order,
    /// Chain `c` is in group `c % groups`, and the groups take turns to shift.
    groups: usize,
    /// As in [`Header`]; 0 if loads have none.
    step: usize,
    /// Whether a load at pace 0 takes over the ring as the load before left it.
    carry: bool,
    /// The rounds of warm-up that every load takes, if the rate is fixed.
    warmup: Option<usize>,
    /// Any need a fixed rate and one group.
    zones: usize,
}

impl Shape {
    fn outputs(&self) -> usize {
        self.chains.div_ceil(self.groups)
    }

    fn slices(&self, cells: usize) -> usize {
        cells.div_ceil(self.chains) * self.groups
    }
}

struct Linear {
    ring: Ring,
    order: Order,
    groups: usize,
    header: Option<Header>,
    carry: bool,
    warmup: Option<usize>,
    zones: Zones,
    /// The shifts that set every cell.
    slices: usize,
    wiring: Wiring,
    /// For each cell.
    spots: Vec<Spot>,
    slice_table: OnceLock<Slices>,
    /// For each pace.
    rows: Vec<OnceLock<Rows>>,
}

impl Linear {
    fn new(cells: usize, shape: Shape, ring: Ring) -> Self {
        let Shape { chains, order, groups, step, carry, warmup, zones } = shape;
        let (channels, mut spots) = (ring.injectors.len(), vec![Spot::default(); cells]);
        let slice_bits = shape.outputs().min(ring.length());
        let header = (step > 0).then(|| Header::new(step, channels, slice_bits));
        let segment = |(chain, cells): (usize, Vec<usize>)| {
            for (depth, &cell) in cells.iter().enumerate() {
                let slice = (depth + 1) * groups - 1 - chain % groups;
                spots[cell] = Spot { slice: slice as u32, output: (chain / groups) as u32 };
            }
            let hold_group = (header.is_some() || groups > 1).then_some(chain % groups);
            Segment { cells, origin: Origin::Logic, hold_group, leaf: true }
        };
        let segments = order.chains(cells, chains).into_iter().enumerate().map(segment).collect();
        Self {
            ring,
            order,
            groups,
            header,
            carry,
            warmup,
            zones: Zones { count: zones, chains: shape.outputs() },
            slices: shape.slices(cells),
            wiring: Wiring::new(segments, channels),
            spots,
            slice_table: OnceLock::new(),
            rows: (0..header.map_or(1, Header::paces)).map(|_| OnceLock::new()).collect(),
        }
    }

    /// The paces at which a load starts from an empty ring, the fastest first.
    fn clearing_paces(&self) -> Range<usize> {
        usize::from(self.carry)..self.rows.len()
    }

    fn schedule(&self, pace: usize) -> Schedule {
        let mut schedule = Schedule::new(self.header, pace, self.slices, self.groups);
        schedule.header_cycles += self.zones.count / self.wiring.channels;
        schedule
    }

    #[inline]
    fn zone(&self, spot: Spot) -> Open {
        self.zones.of(spot.output as usize)
    }

    /// The stimulus of a load with this many rounds of warm-up.
    fn bits(&self, schedule: &Schedule, rounds: usize) -> usize {
        self.wiring.channels * (schedule.header_cycles + schedule.cycles(rounds))
    }

    fn needs(&self, care: impl Iterator<Item = (usize, bool)>) -> Vec<Need> {
        let mut needs: Vec<_> = care.map(|(cell, value)| (self.spots[cell], value)).collect();
        needs.sort_unstable();
        needs
    }

    /// What the cells hold after shifts with the ring in these states.
    fn cells(&self, states: &[State], open: Open) -> Cube {
        Cube::filled(&self.spots, |spot| {
            let state = states[states.len() - 1 - spot.slice as usize];
            self.zone(*spot) & open != 0 && self.ring.taps[spot.output as usize].dot(state)
        })
    }

    fn slices(&self) -> &Slices {
        self.slice_table.get_or_init(|| Slices::new(&self.ring))
    }

    fn rows(&self, pace: usize) -> &Rows {
        self.rows[pace].get_or_init(|| Rows::new(self, self.schedule(pace)))
    }

    fn rate(&self) -> &'static str {
        Rate::WORDS.word(if self.warmup.is_some() { Rate::Fixed } else { Rate::Adaptive })
    }
}

impl Decompressor for Linear {
    fn wiring(&self) -> &Wiring {
        &self.wiring
    }

    fn settings(&self) -> toml::Table {
        let whole = |number: usize| number as i64;
        let lists = |sets: &[State]| -> Vec<Vec<i64>> {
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
        let order = Order::WORDS.word(self.order);
        format!("ring of {}, {} rate{extra}, {order}", self.ring.length(), self.rate())
    }

    fn stages(&self) -> Vec<Stage> {
        let stage = |title: &str, detail| Stage { title: title.into(), detail };
        let pacer = self.header.map(|header| stage("pacer", format!("{} paces", header.paces())));
        let ring = stage("ring generator", format!("{} flip-flops", self.ring.length()));
        let shifter = stage("phase shifter", format!("{} outputs", self.ring.taps.len()));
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

    fn draft(&self) -> Box<dyn Draft + '_> {
        Box::new(Growing::new(self, self.clearing_paces().start))
    }

    fn calm_drafts(&self, share: f64) -> Vec<Box<dyn Draft + '_>> {
        let fewest = (share * self.zones.count as f64).ceil() as usize;
        let draft = |most| Box::new(Growing::with_zones(self, most)) as Box<dyn Draft>;
        (fewest.max(1)..=self.zones.count).map(draft).collect()
    }

    /// With enough warm-up that the first slice is as varied as the last.
    fn noise(&self, random: &mut Random) -> Load {
        let schedule = self.schedule(self.clearing_paces().start);
        let stirred = schedule.cycles(0) + 16usize.div_ceil(self.wiring.channels);
        let rounds = self.warmup.unwrap_or(0).max(schedule.rounds_for(stirred));
        let mut plan = Plan::from_empty(self, schedule, &[]).expect("there is nothing to meet");
        plan.warm_up_while(&self.ring, |plan| plan.rounds < rounds);
        fill::fill(self, &plan, 0, (Fill::Random, &[]), random).0
    }

    fn model(&self) -> Box<dyn Model + '_> {
        Box::new(model::Registers::new(self))
    }

    fn rtl(&self, name: &str) -> Vec<Module> {
        rtl::modules(self, name)
    }

    fn gates(&self) -> Gates {
        area::gates(self)
    }
}
