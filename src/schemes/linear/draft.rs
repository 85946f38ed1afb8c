//! A load that grows a few care bits at a time.
//!
//! Its variables are the tester bits, counted back from the end of the load. Zeros leave an empty
//! ring empty, so a longer warm-up only adds variables, and one elimination gives the exact cost.

use crate::base::Random;
use crate::cube::{Cube, ones};
use crate::gf2::{Echelon, Refusal};
use crate::power::Fill;
use crate::schemes::load::Filled;
use crate::schemes::traits::{Draft, Offer};
use super::{Linear, encode};
use super::fill::fill;
use super::pace::Schedule;
use super::plan::Plan;
use super::zones::Open;

/// The equation of every cell at one pace.
pub struct Rows {
    schedule: Schedule,
    /// In a row.
    words: usize,
    /// For each output, a row of zeros and then a row of its response to earlier and earlier
    /// tester bits. A cell's equation is a window on the two.
    responses: Vec<u64>,
    /// For each cell, the bit at which its window starts.
    windows: Vec<usize>,
}

impl Rows {
    pub fn new(design: &Linear, schedule: Schedule) -> Self {
        let (ring, channels) = (&design.ring, design.wiring.channels);
        let rounds = design.warmup.unwrap_or(0);
        let words = Echelon::words_for((schedule.cycles(rounds) + 4) * channels + ring.length());
        let mut responses = vec![0; 2 * words * ring.taps.len()];
        let (mut states, mut slice) =
            (ring.injectors.clone(), vec![0; ring.taps.len().div_ceil(64)]);
        for bit in 0..64 * words {
            let state = &mut states[bit % channels];
            design.slices().add(*state, &mut slice);
            for (at, word) in slice.iter_mut().enumerate() {
                for output in ones(std::mem::take(word)).map(|output| 64 * at + output) {
                    responses[(2 * output + 1) * words + bit / 64] |= 1 << (bit % 64);
                }
            }
            *state = ring.step(*state);
        }
        let windows = design.spots.iter().map(|spot| {
            let later_bits = channels * schedule.after(spot.slice as usize);
            64 * words * (2 * spot.output as usize + 1) - later_bits - 1
        });
        Self { schedule, words, responses, windows: windows.collect() }
    }

    #[inline]
    fn row(&self, (cell, value): (usize, bool)) -> impl Fn(usize) -> u64 {
        let (start, shift) = (self.windows[cell] / 64, self.windows[cell] % 64);
        let window = &self.responses[start..=start + self.words];
        move |word| {
            let pair = u128::from(window[word + 1]) << 64 | u128::from(window[word]);
            (pair >> shift) as u64 | u64::from(value && word == 0)
        }
    }

    fn variables(&self) -> usize {
        64 * self.words - 1
    }
}

#[derive(Clone)]
pub struct Growing<'a> {
    design: &'a Linear,
    rows: &'a Rows,
    echelon: Echelon,
    cube: Cube,
    rounds: usize,
    open: Open,
    /// How many zones may be open.
    most_open: u32,
}

impl<'a> Growing<'a> {
    pub fn new(design: &'a Linear, pace: usize) -> Self {
        let (rows, cube) = (design.rows(pace), Cube::open(design.spots.len()));
        let rounds = design.warmup.unwrap_or(0);
        let (echelon, open, most_open) = (Echelon::new(rows.words), Open::MAX, Open::BITS);
        Self { design, rows, echelon, cube, rounds, open, most_open }
    }

    /// A load that opens a zone only for a 1 there, and at most `most` of them.
    pub fn with_zones(design: &'a Linear, most: usize) -> Self {
        Self { open: 0, most_open: most as u32, ..Self::new(design, 0) }
    }

    fn zone(&self, cell: usize) -> Open {
        self.design.zone(self.design.spots[cell])
    }

    /// The variables in a load with this many rounds of warm-up.
    fn variables(&self, rounds: usize) -> usize {
        self.rows.variables().min(self.rows.schedule.cycles(rounds) * self.design.wiring.channels)
    }

    /// As [`Draft::add`], at this pace alone and within a budget that covers the load so far.
    fn add_here(&mut self, care: &[(usize, bool)], budget: usize) -> Result<(), Refusal> {
        let (rows, channels) = (self.rows, self.design.wiring.channels);
        let spare = (budget - self.bits()).min(rows.variables());
        let affordable = self.rounds + spare / (channels * rows.schedule.round_cycles());
        let limit = self.variables(self.design.warmup.unwrap_or(affordable));
        let zone = |cell: usize| self.design.zone(self.design.spots[cell]);
        let open = care.iter().filter(|bit| bit.1).fold(self.open, |open, bit| open | zone(bit.0));
        if open.count_ones() > self.most_open {
            return Err(Refusal::TooLong);
        }
        // The zeros of a zone that now opens are no longer free.
        let old = (open != self.open).then(|| self.cube.care_bits()).into_iter().flatten();
        let old = old.filter(|&(cell, _)| zone(cell) & self.open == 0);
        let new = care.iter().copied().filter(|&(cell, _)| self.cube.get(cell).is_none());
        let owed = new.chain(old).filter(|&(cell, _)| zone(cell) & open != 0);
        self.echelon.extend(owed.map(|pair| rows.row(pair)), limit)?;
        self.open = open;
        care.iter().for_each(|&(cell, value)| self.cube.set(cell, Some(value)));
        let rounds = rows.schedule.rounds_for(self.echelon.span().div_ceil(channels));
        self.rounds = self.rounds.max(rounds);
        Ok(())
    }

    /// The draft with more care bits, at whichever slower pace holds them.
    fn slower(&self, care: &[(usize, bool)], budget: usize) -> Option<Self> {
        let (design, pace) = (self.design, self.rows.schedule.pace);
        let has_room = design.clearing_paces().contains(&(pace + 1))
            && design.bits(&design.schedule(pace + 1), 0) <= budget;
        has_room.then_some(())?;
        let all: Vec<_> = self.cube.care_bits().chain(care.iter().copied()).collect();
        let plan = encode::alone(design, &design.needs(all.iter().copied()))?;
        (design.bits(&plan.schedule, plan.rounds) <= budget).then_some(())?;
        let mut draft = Self::new(design, plan.schedule.pace);
        draft.add_here(&all, budget).ok().map(|()| draft)
    }
}

impl Draft for Growing<'_> {
    fn bits(&self) -> usize {
        self.design.bits(&self.rows.schedule, self.rounds)
    }

    fn add(&mut self, care: &[(usize, bool)], budget: usize) -> bool {
        let clashes = |&(cell, value): &(usize, bool)| self.cube.get(cell) == Some(!value);
        if self.bits() > budget || care.iter().any(clashes) {
            return false;
        }
        match self.add_here(care, budget) {
            Ok(()) => true,
            Err(Refusal::TooLong) => false,
            Err(Refusal::Contradiction) => {
                self.slower(care, budget).map(|draft| *self = draft).is_some()
            }
        }
    }

    fn offer(&self, cell: usize) -> Offer {
        if let Some(value) = self.cube.get(cell) {
            return Offer::Forced(value);
        }
        if self.zone(cell) & self.open == 0 {
            let may_open = self.open.count_ones() < self.most_open;
            return if may_open { Offer::Cheaper(false) } else { Offer::Forced(false) };
        }
        match self.echelon.peek(self.rows.row((cell, false))) {
            (Some(pivot), _) if pivot < self.variables(self.rounds) => Offer::Either,
            (None, value) if self.design.header.is_none() => Offer::Forced(value),
            (_, value) if self.design.warmup.is_some() => Offer::Forced(value),
            (_, value) => Offer::Cheaper(value),
        }
    }

    fn finish(&self, how: Fill, random: &mut Random) -> Filled {
        self.finish_towards(how, &[], random)
    }

    fn finish_towards(&self, how: Fill, pulls: &[i32], random: &mut Random) -> Filled {
        let (design, needs) = (self.design, self.design.needs(self.cube.care_bits()));
        let mut plan = Plan::from_empty(design, self.rows.schedule.opening(self.open), &needs)
            .expect("the draft solved these equations");
        plan.warm_up_while(&design.ring, |plan| plan.rounds < self.rounds);
        let (load, states) = fill(design, &plan, 0, (how, pulls), random);
        Filled { load, cells: design.cells(&states, self.open) }
    }

    fn fork(&self) -> Box<dyn Draft + '_> {
        Box::new(self.clone())
    }
}
