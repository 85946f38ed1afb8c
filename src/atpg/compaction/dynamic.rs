//! One cube while it grows, kept in step with the draft of its load.

use crate::atpg::access::{MAX_FILLS, Test, TestAccess};
use crate::atpg::search::{Care, SearchConstraints, SearchResult, TestSearch};
use crate::base::{Random, RngExt};
use crate::cube::Cube;
use crate::fault::{Fault, FaultList, Lit, Node, Observability};
use crate::schemes::{ImpliedValue, IncrementalEncoder};

/// How many sets of bits the codec may refuse before a fault is taken to be beyond it.
const MAX_REFUSALS: usize = 24;

const UNEVENNESS: f32 = 0.5;

/// Variants of a load are compared until they hold about this many bits in all.
const VARIED_BITS: usize = 8192;
/// The most tester bits that a variant should add.
const MAX_VARIATION: f32 = 8.0;

pub struct DynamicCompaction<'a> {
    list: &'a FaultList,
    access: &'a dyn TestAccess,
    pub search: TestSearch<'a>,
    pub encoder: Box<dyn IncrementalEncoder + 'a>,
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
    costs: Vec<[f32; 2]>,
    /// The search's work when the guide was last updated, and whether the cube has changed since.
    scoap_updated_at: u64,
    changed: bool,
}

impl<'a> DynamicCompaction<'a> {
    pub fn new(list: &'a FaultList, access: &'a dyn TestAccess, discount: f32) -> Self {
        let columns = list.logic.columns();
        Self {
            list,
            access,
            search: TestSearch::new(list),
            encoder: access.encoder(),
            cube: Cube::open(columns),
            watched: Vec::new(),
            costs: vec![[1.0; 2]; columns],
            scoap_updated_at: 0,
            changed: false,
            discount,
            bits: 0,
            care_bits: 0,
            least_bits: access.encoder().bits(),
        }
    }

    pub fn restart(&mut self, random: &mut Random) {
        self.search.reset();
        self.watched.clear();
        (self.bits, self.care_bits) = (self.least_bits, 0);
        self.encoder = self.access.encoder();
        self.cube = Cube::open(self.cube.width());
        self.costs
            .as_flattened_mut()
            .fill_with(|| 1.0 + UNEVENNESS * (random.random::<f32>() - 0.5));
        self.update_scoap();
    }

    /// Takes `care`, which the search has just found, if the load then costs at most `budget` bits.
    pub fn take(&mut self, care: &Care, budget: usize) -> bool {
        let cells = self.cells(care);
        let fits = cells.is_empty() || self.encoder.add(&cells, budget);
        if fits {
            (self.bits, self.care_bits) = (self.encoder.bits(), self.care_bits + cells.len());
            self.watched.push(self.search.point());
            care.iter().for_each(|&(column, value)| self.settle(column, value));
        }
        fits
    }

    /// Makes the empty cube a test of `fault`, whatever that costs, if the codec can load one.
    pub fn begin_with(&mut self, fault: &Fault, observability: Option<&Observability>) -> bool {
        let mut refused = Vec::new();
        while refused.len() < MAX_REFUSALS {
            let SearchResult::Test(care) =
                self.search.decide(fault, SearchConstraints { forbidden: &refused, observability })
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
        self.watched.push(self.search.point());
        care.into_iter().for_each(|(column, value)| self.settle(column, value));
        true
    }

    /// Moves the cube into the calmest draft that holds it in `most` bits, from `share` up.
    pub fn seat(&mut self, most: usize, share: f64) -> bool {
        let cells = self.cells(&self.cube.care_bits().collect::<Vec<_>>());
        let mut encoders = self.access.low_power_encoders(share).into_iter();
        match encoders.find_map(|mut encoder| encoder.add(&cells, most).then_some(encoder)) {
            Some(encoder) => self.encoder = encoder,
            None if self.encoder.add(&cells, most) => {}
            None => return false,
        }
        (self.bits, self.care_bits) = (self.encoder.bits(), cells.len());
        true
    }

    /// Takes the care bits that keep the capture quiet, before further faults can spoil them.
    pub fn quieten_capture(&mut self, random: &mut Random) {
        let mut cube = self.cube.clone();
        self.access.quieten_capture(&mut *self.encoder, &mut cube, random);
        self.care_bits += cube.care_count() - self.cube.care_count();
        self.bits = self.encoder.bits();
        cube.care_bits().for_each(|(column, value)| self.settle(column, value));
    }

    /// Whole tests to choose from. A load that has had to grow has little freedom left, so it is
    /// also offered a few bits longer: those choose among many fills, and the best one shows
    /// faults that would each cost more than that.
    pub fn fills(&self, bit_cost: f32, random: &mut Random) -> Vec<Test> {
        if self.bits == self.least_bits || self.access.fills_slowly() {
            return self.access.fills(&*self.encoder, &self.cube, MAX_FILLS, random);
        }
        let count = (VARIED_BITS / self.bits).clamp(1, MAX_FILLS);
        let mut fills = self.access.fills(&*self.encoder, &self.cube, count.div_ceil(8), random);
        let open = (0..self.cube.width()).filter(|&column| self.cube.get(column).is_none());
        let open: Vec<usize> = open.filter_map(|column| self.access.cell(column)).collect();
        while fills.len() < count && !open.is_empty() {
            let bit = |_| (open[random.random_range(0..open.len())], random.random());
            let added = (MAX_VARIATION / bit_cost.max(1.0)).ceil() as usize;
            let extra: Vec<_> = (0..added).map(bit).collect();
            let mut variant = self.encoder.fork();
            variant.add(&extra, usize::MAX);
            fills.extend(self.access.fills(&*variant, &self.cube, 1, random));
        }
        fills
    }

    /// Updates the guide, unless that would cost more than the searches since the last time.
    pub fn refresh(&mut self) {
        if self.changed
            && self.search.work() - self.scoap_updated_at > self.list.logic.size() as u64
        {
            self.update_scoap();
        }
    }

    pub fn update_scoap(&mut self) {
        let mut costs = self.costs.clone();
        for (column, cost) in costs.iter_mut().enumerate() {
            let implied_value = match (self.cube.get(column), self.access.cell(column)) {
                (Some(value), _) => ImpliedValue::Forced(value),
                (None, Some(cell)) => self.encoder.implied_value(cell),
                (None, None) => ImpliedValue::Either,
            };
            match implied_value {
                ImpliedValue::Either => {}
                ImpliedValue::Cheaper(value) => cost[usize::from(value)] *= self.discount,
                ImpliedValue::Forced(value) => {
                    self.settle(column, value);
                    (cost[usize::from(value)], cost[usize::from(!value)]) = (0.0, f32::INFINITY);
                }
            }
        }
        let signatures = &self.access.observability().signatures;
        let point = |node| if signatures.get(&node) == Some(&0) { f32::INFINITY } else { 0.0 };
        self.search.scoap.update(|column| costs[column], point);
        (self.scoap_updated_at, self.changed) = (self.search.work(), false);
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
            .filter_map(|&(column, value)| Some((self.access.cell(column)?, value)))
            .collect()
    }

    /// A small part of `care`, which the draft refuses, that it still refuses.
    fn clash(&self, mut care: Care) -> Care {
        // The bit at which the draft gives up is to blame. It moves to the front for the next try.
        for blamed in 0..care.len().min(4) {
            let mut trial = self.encoder.fork();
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
