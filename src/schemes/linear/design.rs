//! The solved hardware, and where each cell stands in a load.

use std::ops::Range;
use std::sync::OnceLock;

use super::keys::Rate;
use super::pace::{PaceHeader, Schedule};
use super::ring::{Ring, RingState};
use super::rows::{CareBit, Rows, SlicePlace};
use super::slices::Slices;
use super::zones::{Open, Zones};
use crate::cube::Cube;
use crate::dft::{ChainPlan, Order, Segment, SegmentInput, Wiring};
use crate::gf2::Word;

/// The parameters of a design, without its ring and the cells of its chains.
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub chains: usize,
    /// Chain `c` is in group `c % groups`, and the groups take turns to shift.
    pub groups: usize,
    /// As in [`PaceHeader`]; 0 if loads have none.
    pub step: usize,
    /// Whether a load at pace 0 takes over the ring as the load before left it.
    pub carry: bool,
    /// The rounds of warm-up that every load takes, if the rate is fixed.
    pub warmup: Option<usize>,
    /// Any need a fixed rate and one group.
    pub zones: usize,
}

impl Shape {
    pub fn outputs(&self) -> usize {
        self.chains.div_ceil(self.groups)
    }
}

pub struct Linear {
    pub ring: Ring,
    pub order: Order,
    pub groups: usize,
    pub header: Option<PaceHeader>,
    pub carry: bool,
    pub warmup: Option<usize>,
    pub zones: Zones,
    /// The shifts that set every cell.
    pub slices: usize,
    pub wiring: Wiring,
    /// For each cell.
    pub spots: Vec<SlicePlace>,
    pub slice_table: OnceLock<Slices>,
    /// For each pace.
    pub rows: Vec<OnceLock<Rows>>,
}

impl Linear {
    pub fn new(plan: ChainPlan, shape: Shape, ring: Ring) -> Self {
        let Shape { groups, step, carry, warmup, zones, .. } = shape;
        let (order, cells, slices) = (plan.order, plan.cells(), plan.depth() * groups);
        let (channels, mut spots) = (ring.injectors.len(), vec![SlicePlace::default(); cells]);
        let slice_bits = shape.outputs().min(ring.length());
        let header = (step > 0).then(|| PaceHeader::new(step, channels, slice_bits));
        let segment = |(chain, cells): (usize, Vec<usize>)| {
            for (depth, &cell) in cells.iter().enumerate() {
                let slice = (depth + 1) * groups - 1 - chain % groups;
                spots[cell] = SlicePlace { slice: slice as u32, output: (chain / groups) as u32 };
            }
            let hold_group = (header.is_some() || groups > 1).then_some(chain % groups);
            Segment { cells, origin: SegmentInput::Logic, hold_group, leaf: true }
        };
        let segments = plan.into_chains().into_iter().enumerate().map(segment).collect();
        Self {
            ring,
            order,
            groups,
            header,
            carry,
            warmup,
            zones: Zones { count: zones, chains: shape.outputs() },
            slices,
            wiring: Wiring::new(segments, channels),
            spots,
            slice_table: OnceLock::new(),
            rows: (0..header.map_or(1, PaceHeader::paces)).map(|_| OnceLock::new()).collect(),
        }
    }

    /// The paces at which a load starts from an empty ring, the fastest first.
    pub fn clearing_paces(&self) -> Range<usize> {
        usize::from(self.carry)..self.rows.len()
    }

    pub fn schedule(&self, pace: usize) -> Schedule {
        let mut schedule = Schedule::new(self.header, pace, self.slices, self.groups);
        schedule.header_cycles += self.zones.count / self.wiring.channels;
        schedule
    }

    #[inline]
    pub fn zone(&self, spot: SlicePlace) -> Open {
        self.zones.of(spot.output as usize)
    }

    pub fn zone_of(&self, cell: usize) -> Open {
        self.zone(self.spots[cell])
    }

    /// The stimulus of a load with this many rounds of warm-up.
    pub fn bits(&self, schedule: &Schedule, rounds: usize) -> usize {
        self.wiring.channels * (schedule.header_cycles + schedule.cycles(rounds))
    }

    pub fn needs(&self, care: impl Iterator<Item = (usize, bool)>) -> Vec<CareBit> {
        let mut needs: Vec<_> = care.map(|(cell, value)| (self.spots[cell], value)).collect();
        needs.sort_unstable();
        needs
    }

    /// What the cells hold after shifts with the ring in these states.
    pub fn cells(&self, states: &[RingState], open: Open) -> Cube {
        Cube::filled(&self.spots, |spot| {
            let state = states[states.len() - 1 - spot.slice as usize];
            self.zone(*spot) & open != 0 && self.ring.taps[spot.output as usize].dot(state)
        })
    }

    pub fn slices(&self) -> &Slices {
        self.slice_table.get_or_init(|| Slices::new(&self.ring))
    }

    pub fn rows(&self, pace: usize) -> &Rows {
        self.rows[pace].get_or_init(|| {
            Rows::new(
                (&self.ring, self.slices()),
                &self.spots,
                self.schedule(pace),
                self.warmup.unwrap_or(0),
            )
        })
    }

    pub fn rate(&self) -> &'static str {
        Rate::WORDS.word(if self.warmup.is_some() { Rate::Fixed } else { Rate::Adaptive })
    }
}
