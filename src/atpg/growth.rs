//! One cube while it grows, kept in step with the draft of its load.

use crate::base::{Random, RngExt};
use crate::cube::Cube;
use crate::fault::{Fault, Lit, Model, Node, Sight};
use crate::schemes::{Draft, Offer};
use super::relax::Care;
use super::search::{Search, Terms, Verdict};
use super::tester::{MAX_FILLS, Test, Tester};

/// How many sets of bits the codec may refuse before a fault is taken to be beyond it.
const MAX_REFUSALS: usize = 24;

const UNEVENNESS: f32 = 0.5;

/// Variants of a load are compared until they hold about this many bits in all.
const VARIED_BITS: usize = 8192;
/// The most tester bits that a variant should add.
const MAX_VARIATION: f32 = 8.0;

pub struct Growth<'a> {
    model: &'a Model,
    tester: &'a dyn Tester,
    pub search: Search<'a>,
    pub draft: Box<dyn Draft + 'a>,
    /// The bits that faults need, and those that the draft forces.
    pub cube: Cube,
    /// The probe at which each of its faults shows.
    pub watched: Vec<Node>,
    /// What the load costs, what the empty one does, and how many cells the faults have set.
    pub bits: usize,
    least_bits: usize,
    pub care_bits: usize,
    /// The price of a value that the draft gives for free.
    discount: f32,
    /// The price of a 0 and of a 1 in each column, a little uneven so that cubes differ.
    prices: Vec<[f32; 2]>,
    /// The search's work when the guide was last updated, and whether the cube has changed since.
    guided_at: u64,
    changed: bool,
}

impl<'a> Growth<'a> {
    pub fn new(model: &'a Model, tester: &'a dyn Tester, discount: f32) -> Self {
        let columns = model.logic.columns();
        Self {
            model,
            tester,
            search: Search::new(model),
            draft: tester.draft(),
            cube: Cube::open(columns),
            watched: Vec::new(),
            prices: vec![[1.0; 2]; columns],
            guided_at: 0,
            changed: false,
            discount,
            bits: 0,
            care_bits: 0,
            least_bits: tester.draft().bits(),
        }
    }

    pub fn restart(&mut self, random: &mut Random) {
        self.search.reset();
        self.watched.clear();
        (self.bits, self.care_bits) = (self.least_bits, 0);
        self.draft = self.tester.draft();
        self.cube = Cube::open(self.cube.width());
        self.prices
            .as_flattened_mut()
            .fill_with(|| 1.0 + UNEVENNESS * (random.random::<f32>() - 0.5));
        self.update_guide();
    }

    /// Takes `care`, which the search has just found, if the load then costs at most `budget` bits.
    pub fn take(&mut self, care: &Care, budget: usize) -> bool {
        let cells = self.cells(care);
        let fits = cells.is_empty() || self.draft.add(&cells, budget);
        if fits {
            (self.bits, self.care_bits) = (self.draft.bits(), self.care_bits + cells.len());
            self.watched.push(self.search.probe());
            care.iter().for_each(|&(column, value)| self.settle(column, value));
        }
        fits
    }

    /// Makes the empty cube a test of `fault`, whatever that costs, if the codec can load one.
    pub fn begin_with(&mut self, fault: &Fault, sight: Option<&Sight>) -> bool {
        let mut refused = Vec::new();
        while refused.len() < MAX_REFUSALS {
            let Verdict::Test(care) =
                self.search.decide(fault, Terms { forbidden: &refused, sight })
            else {
                break;
            };
            if self.take(&care, usize::MAX) {
                return true;
            }
            refused.push(self.clash(care));
        }
        false
    }

    /// Adds to the cube, but not yet to the draft, the bits of a pattern that `fault` needs.
    /// `holds` gives the values of its nodes.
    pub fn keep(&mut self, fault: &Fault, holds: impl Fn(Lit) -> bool) -> bool {
        let Some(care) = self.search.trim_by(fault, holds) else { return false };
        self.watched.push(self.search.probe());
        care.into_iter().for_each(|(column, value)| self.settle(column, value));
        true
    }

    /// Moves the cube into the calmest draft that holds it in `most` bits, from `share` up.
    pub fn seat(&mut self, most: usize, share: f64) -> bool {
        let cells = self.cells(&self.cube.care_bits().collect::<Vec<_>>());
        let mut drafts = self.tester.calm_drafts(share).into_iter();
        match drafts.find_map(|mut draft| draft.add(&cells, most).then_some(draft)) {
            Some(draft) => self.draft = draft,
            None if self.draft.add(&cells, most) => {}
            None => return false,
        }
        (self.bits, self.care_bits) = (self.draft.bits(), cells.len());
        true
    }

    /// Takes the care bits that keep the capture quiet, before further faults can spoil them.
    pub fn hush(&mut self, random: &mut Random) {
        let mut cube = self.cube.clone();
        self.tester.hush(&mut *self.draft, &mut cube, random);
        self.care_bits += cube.care_count() - self.cube.care_count();
        self.bits = self.draft.bits();
        cube.care_bits().for_each(|(column, value)| self.settle(column, value));
    }

    /// Whole tests to choose from. A load that has had to grow has little freedom left, so it is
    /// also offered a few bits longer: those choose among many fills, and the best one shows
    /// faults that would each cost more than that.
    pub fn fills(&self, bit_price: f32, random: &mut Random) -> Vec<Test> {
        if self.bits == self.least_bits || self.tester.fills_slowly() {
            return self.tester.fills(&*self.draft, &self.cube, MAX_FILLS, random);
        }
        let count = (VARIED_BITS / self.bits).clamp(1, MAX_FILLS);
        let mut fills = self.tester.fills(&*self.draft, &self.cube, count.div_ceil(8), random);
        let open = (0..self.cube.width()).filter(|&column| self.cube.get(column).is_none());
        let open: Vec<usize> = open.filter_map(|column| self.tester.cell(column)).collect();
        while fills.len() < count && !open.is_empty() {
            let bit = |_| (open[random.random_range(0..open.len())], random.random());
            let added = (MAX_VARIATION / bit_price.max(1.0)).ceil() as usize;
            let extra: Vec<_> = (0..added).map(bit).collect();
            let mut variant = self.draft.fork();
            variant.add(&extra, usize::MAX);
            fills.extend(self.tester.fills(&*variant, &self.cube, 1, random));
        }
        fills
    }

    /// Updates the guide, unless that would cost more than the searches since the last time.
    pub fn refresh(&mut self) {
        if self.changed && self.search.work() - self.guided_at > self.model.logic.size() as u64 {
            self.update_guide();
        }
    }

    pub fn update_guide(&mut self) {
        let mut prices = self.prices.clone();
        for (column, price) in prices.iter_mut().enumerate() {
            let offer = match (self.cube.get(column), self.tester.cell(column)) {
                (Some(value), _) => Offer::Forced(value),
                (None, Some(cell)) => self.draft.offer(cell),
                (None, None) => Offer::Either,
            };
            match offer {
                Offer::Either => {}
                Offer::Cheaper(value) => price[usize::from(value)] *= self.discount,
                Offer::Forced(value) => {
                    self.settle(column, value);
                    (price[usize::from(value)], price[usize::from(!value)]) = (0.0, f32::INFINITY);
                }
            }
        }
        let signatures = &self.tester.sight().signatures;
        let probe = |node| if signatures.get(&node) == Some(&0) { f32::INFINITY } else { 0.0 };
        self.search.guide.update(|column| prices[column], probe);
        (self.guided_at, self.changed) = (self.search.work(), false);
    }

    fn settle(&mut self, column: usize, value: bool) {
        if self.cube.get(column).is_none() {
            self.cube.set(column, Some(value));
            self.search.settle(column, value);
            self.changed = true;
        }
    }

    fn cells(&self, care: &[(usize, bool)]) -> Vec<(usize, bool)> {
        care.iter()
            .filter_map(|&(column, value)| Some((self.tester.cell(column)?, value)))
            .collect()
    }

    /// A small part of `care`, which the draft refuses, that it still refuses.
    fn clash(&self, mut care: Care) -> Care {
        // The bit at which the draft gives up is to blame. It moves to the front for the next try.
        for blamed in 0..care.len().min(4) {
            let mut trial = self.draft.fork();
            let mut refuses = |bit: &[(usize, bool)]| !trial.add(&self.cells(bit), usize::MAX);
            let Some(last) = care.chunks(1).position(&mut refuses) else { break };
            care.truncate(last + 1);
            if last < blamed {
                break;
            }
            care.rotate_right(1);
        }
        care
    }
}
