//! The `linear` hardware, and the position of each cell in a load.

use std::ops::Range;
use std::sync::OnceLock;

use super::broadcast::first_alike;
use super::keys::Rate;
use super::pace::{PaceHeader, Schedule};
use super::ring::{Ring, RingState};
use super::slices::ShifterTable;
use super::zones::{ZoneMask, Zones};
use crate::cube::{Bits, Cube};
use crate::dft::{ChainPlan, Order, Segment, SegmentInput, Wiring};
use crate::schemes::load::packed;

/// The parameters of a design, without its ring and the cells of its chains.
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub chains: usize,
    /// Chain `c` is in group `c % groups`, and the groups take turns to shift.
    pub groups: usize,
    /// [`PaceHeader::step`], or 0 if loads have no pace header.
    pub step: usize,
    /// Whether a load at pace 0 starts from the ring state that the previous load left.
    pub carry: bool,
    /// The rounds of warm-up that every load takes, if the rate is fixed.
    pub warmup: Option<usize>,
    /// The number of zones. Zones need a fixed rate and a single group.
    pub zones: usize,
}

impl Shape {
    pub fn outputs(&self) -> usize {
        self.chains.div_ceil(self.groups)
    }
}

/// Where in a load a cell's value is produced.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct SlicePlace {
    /// The number of shifts that follow the one that loads the cell.
    pub slice: u32,
    /// The phase shifter output that feeds the cell.
    pub output: u32,
}

/// The place and the value of a care bit.
pub type CareBit = (SlicePlace, bool);

pub struct Linear {
    pub ring: Ring,
    pub order: Order,
    pub groups: usize,
    pub header: Option<PaceHeader>,
    pub carry: bool,
    pub warmup: Option<usize>,
    pub zones: Zones,
    /// The number of shifts that it takes to load every cell.
    pub slices: usize,
    pub wiring: Wiring,
    pub places: Vec<SlicePlace>,
    /// Under broadcast, the first cell that always gets the same value as each cell. Else empty.
    pub first_alike: Vec<usize>,
    pub shifter_table: OnceLock<ShifterTable>,
}

impl Linear {
    pub fn new(plan: ChainPlan, shape: Shape, ring: Ring) -> Self {
        let Shape { groups, step, carry, warmup, zones, .. } = shape;
        let (order, cells, slices) = (plan.order, plan.cells(), plan.depth() * groups);
        let (channels, mut places) = (ring.injectors.len(), vec![SlicePlace::default(); cells]);
        let slice_bits = shape.outputs().min(ring.length());
        let header = (step > 0).then(|| PaceHeader::new(step, channels, slice_bits));
        let segment = |(chain, cells): (usize, Vec<usize>)| {
            for (depth, &cell) in cells.iter().enumerate() {
                let slice = (depth + 1) * groups - 1 - chain % groups;
                places[cell] = SlicePlace { slice: slice as u32, output: (chain / groups) as u32 };
            }
            let hold_group = (header.is_some() || groups > 1).then_some(chain % groups);
            Segment { cells, origin: SegmentInput::Logic, hold_group, leaf: true }
        };
        let zones = Zones { count: zones, chains: shape.outputs() };
        let first_alike = first_alike(plan.chains(), |chain| {
            (ring.taps[chain / groups], chain % groups, zones.of(chain / groups))
        });
        let segments = plan.into_chains().into_iter().enumerate().map(segment).collect();
        Self {
            first_alike,
            ring,
            order,
            groups,
            header,
            carry,
            warmup,
            zones,
            slices,
            wiring: Wiring::new(segments, channels),
            places,
            shifter_table: OnceLock::new(),
        }
    }

    /// The paces at which a load starts from a cleared ring, the fastest first.
    pub fn clearing_paces(&self) -> Range<usize> {
        usize::from(self.carry)..self.header.map_or(1, PaceHeader::paces)
    }

    pub fn schedule(&self, pace: usize) -> Schedule {
        let mut schedule = Schedule::new(self.header, pace, self.slices, self.groups);
        schedule.header_cycles += self.zones.count / self.wiring.channels;
        schedule
    }

    /// The words that send the pace and the zone enable bits.
    pub fn header_bits(&self, schedule: &Schedule) -> Bits {
        let channels = self.wiring.channels;
        let pace = self.header.iter().flat_map(|header| header.words(schedule.pace));
        packed(channels, pace.chain(self.zones.words(schedule.open, channels)))
    }

    #[inline]
    pub fn zone(&self, place: SlicePlace) -> ZoneMask {
        self.zones.of(place.output as usize)
    }

    /// The cell that stands for `cell` in an encoder.
    #[inline]
    pub fn representative(&self, cell: usize) -> usize {
        self.first_alike.get(cell).copied().unwrap_or(cell)
    }

    pub fn zone_of(&self, cell: usize) -> ZoneMask {
        self.zone(self.places[cell])
    }

    /// The stimulus bits of a load with this many rounds of warm-up.
    pub fn bits(&self, schedule: &Schedule, rounds: usize) -> usize {
        self.wiring.channels * (schedule.header_cycles + schedule.cycles(rounds))
    }

    pub fn sorted_care(&self, care: impl Iterator<Item = (usize, bool)>) -> Vec<CareBit> {
        let mut care: Vec<_> = care.map(|(cell, value)| (self.places[cell], value)).collect();
        care.sort_unstable();
        care
    }

    /// The cell values after a load whose shifts had the ring in these states.
    pub fn cells(&self, states: &[RingState], open: ZoneMask) -> Cube {
        let (table, open) = (self.shifter_table(), self.zones.open_chains(open));
        let mut slices = vec![0; self.slices * table.words];
        for (slice, &state) in slices.chunks_exact_mut(table.words).zip(states.iter().rev()) {
            table.add(state, slice);
            slice.iter_mut().zip(&open).for_each(|(word, open)| *word &= open);
        }
        Cube::filled(&self.places, |&SlicePlace { slice, output }| {
            slices[slice as usize * table.words + output as usize / 64] >> (output % 64) & 1 == 1
        })
    }

    pub fn shifter_table(&self) -> &ShifterTable {
        self.shifter_table.get_or_init(|| ShifterTable::new(&self.ring))
    }

    pub fn rate(&self) -> &'static str {
        Rate::WORDS.word(if self.warmup.is_some() { Rate::Fixed } else { Rate::Adaptive })
    }
}
