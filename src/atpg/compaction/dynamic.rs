//! The cube that dynamic compaction is extending, kept in step with its incremental encoder.

use crate::atpg::access::{Test, TestAccess};
use crate::atpg::classification::KeptCube;
use crate::atpg::search::{Care, SearchConstraints, SearchResult, TestSearch};
use crate::base::{Random, RngExt};
use crate::cube::Cube;
use crate::fault::{Fault, FaultList, Lit, Node, Observability, Scoap};
use crate::schemes::{ImpliedValue, IncrementalEncoder};

/// A primary fault counts as not encodable once the encoder has refused this many of its tests. In
/// the sweep, twice this was better, with 2.9% less stimulus; half was within the noise.
const MAX_REFUSALS: usize = 24;

/// Each column's SCOAP costs are drawn from a range this wide around 1, so that cubes differ. In
/// the sweep, twice this saved 3.3% of stimulus, just beyond the noise; half was within it.
const COST_JITTER: f32 = 0.5;

/// The variants of a load that are compared hold about this many tester bits in total. Half and
/// twice this were within the noise of the sweep.
const VARIED_BITS: usize = 8192;
/// Each variant of a load aims to add about this many tester bits. In the sweep, twice this cost 5%
/// more stimulus; half saved 3.1%, which is at the edge of the noise.
const MAX_VARIATION: f32 = 8.0;

pub struct DynamicCompaction<'a> {
    list: &'a FaultList,
    access: &'a dyn TestAccess,
    pub search: TestSearch<'a>,
    pub encoder: Box<dyn IncrementalEncoder + 'a>,
    /// The care bits that the target faults need, and the values that the encoder forces.
    pub cube: Cube,
    /// Only the care bits that the target faults have asked for.
    asked: Cube,
    /// The observation point at which each target fault is detected.
    pub observed_at: Vec<Node>,
    /// The tester bits of the load, those of an empty load, and the load's care bits.
    pub bits: usize,
    empty_bits: usize,
    pub care_bits: usize,
    /// The SCOAP cost of an implied value, which the load produces at no extra cost.
    discount: f32,
    /// The SCOAP cost of a 0 and of a 1 in each column.
    costs: Vec<[f32; 2]>,
    /// The search's step count at the last SCOAP update, and whether the cube has changed since.
    scoap_updated_at: u64,
    changed: bool,
    /// The SCOAP costs of an empty cube, or the storage for updates while the search has those.
    spare_scoap: Scoap<'a>,
    has_empty_scoap: bool,
    /// The observation points that the compactor hides in every response.
    unobserved: Vec<Node>,
}

impl<'a> DynamicCompaction<'a> {
    pub fn new(list: &'a FaultList, access: &'a dyn TestAccess, discount: f32) -> Self {
        let (columns, mut search) = (list.logic.columns(), TestSearch::new(list));
        let signatures = access.observability().signatures.iter();
        let unobserved: Vec<Node> = signatures.filter(|it| *it.1 == 0).map(|it| *it.0).collect();
        search.scoap.update(|_| [1.0; 2], &unobserved);
        Self {
            list,
            access,
            search,
            spare_scoap: Scoap::new(list),
            has_empty_scoap: true,
            unobserved,
            encoder: access.encoder(),
            cube: Cube::open(columns),
            asked: Cube::open(columns),
            observed_at: Vec::new(),
            costs: vec![[1.0; 2]; columns],
            scoap_updated_at: 0,
            changed: false,
            discount,
            bits: 0,
            care_bits: 0,
            empty_bits: access.encoder().bits(),
        }
    }

    pub fn restart(&mut self, random: &mut Random) {
        self.search.reset();
        self.observed_at.clear();
        (self.bits, self.care_bits) = (self.empty_bits, 0);
        self.encoder = self.access.encoder();
        self.cube = Cube::open(self.cube.width());
        self.asked = self.cube.clone();
        self.costs
            .as_flattened_mut()
            .fill_with(|| 1.0 + COST_JITTER * (random.random::<f32>() - 0.5));
        self.use_empty_scoap(true);
        (self.scoap_updated_at, self.changed) = (self.search.work(), false);
    }

    fn use_empty_scoap(&mut self, wanted: bool) {
        if std::mem::replace(&mut self.has_empty_scoap, wanted) != wanted {
            std::mem::swap(&mut self.search.scoap, &mut self.spare_scoap);
        }
    }

    /// Adds a cube from classification without a search, if it fits in `max_bits` bits.
    pub fn try_merge(&mut self, kept: &KeptCube, max_bits: usize) -> bool {
        let is_new = |&(column, _): &(usize, bool)| self.cube.get(column).is_none();
        kept.care.iter().all(|&(column, value)| self.cube.get(column) != Some(!value))
            && self.add(&kept.care.iter().copied().filter(is_new).collect(), kept.point, max_bits)
    }

    /// Adds the test that the search has just found, if the load then has at most `max_bits` bits.
    pub fn try_add(&mut self, care: &Care, max_bits: usize) -> bool {
        self.add(care, self.search.point(), max_bits)
    }

    fn add(&mut self, care: &Care, point: Node, max_bits: usize) -> bool {
        let cells = self.cells(care);
        let fits = cells.is_empty() || self.encoder.add(&cells, max_bits);
        if fits {
            (self.bits, self.care_bits) = (self.encoder.bits(), self.care_bits + cells.len());
            self.observed_at.push(point);
            self.ask_for(care);
        }
        fits
    }

    /// Starts the cube with a test for its primary fault, at any cost, if the codec can load one.
    pub fn start_with_primary(
        &mut self,
        fault: &Fault,
        observability: Option<&Observability>,
        known_test: impl FnOnce() -> Option<Care>,
    ) -> bool {
        let mut refused = Vec::new();
        self.update_scoap();
        let mut first =
            observability.is_none().then(|| self.search.find_or_relax(fault, known_test)).flatten();
        while refused.len() < MAX_REFUSALS {
            let constraints = SearchConstraints { forbidden: &refused, observability };
            let search = || self.search.decide(fault, constraints);
            let SearchResult::Test(care) = first.take().map_or_else(search, SearchResult::Test)
            else {
                break;
            };
            if self.try_add(&care, usize::MAX) {
                return true;
            }
            refused.push(self.refused_subset(care));
        }
        false
    }

    /// Adds to the cube, but not yet to the encoder, the bits of an earlier pattern that `fault`
    /// needs. `holds` gives the values of the nodes under that pattern.
    pub fn add_essential(&mut self, fault: &Fault, holds: impl Fn(Lit) -> bool) -> bool {
        let Some(care) = self.search.relax_pattern(fault, holds) else { return false };
        self.observed_at.push(self.search.point());
        self.ask_for(&care);
        true
    }

    /// Encodes the cube in at most `most` bits, with the lowest-power encoder that can. The first
    /// one tried toggles about `share` of the cells.
    pub fn encode_low_power(&mut self, most: usize, share: f64) -> bool {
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

    /// Adds the care bits that save the most capture toggles, before secondary faults take them.
    pub fn reduce_capture_power(&mut self, random: &mut Random) {
        let mut cube = self.cube.clone();
        self.access.reduce_capture_power(&mut *self.encoder, &mut cube, random);
        self.care_bits += cube.care_count() - self.cube.care_count();
        self.bits = self.encoder.bits();
        cube.care_bits().for_each(|(column, value)| self.add_care_bit(column, value));
    }

    /// Returns the fills to choose from, each with the cube that its faults asked for.
    pub fn fills(&self, most: usize, bit_cost: f32, random: &mut Random) -> Vec<Test> {
        let mut fills = self.varied_fills(most, bit_cost, random);
        fills.iter_mut().for_each(|fill| fill.cube.clone_from(&self.asked));
        fills
    }

    /// A load that has grown has few free bits, so variants with a few random care bits more are
    /// included. The best of those usually detects faults that would cost more to target than the
    /// variant adds.
    fn varied_fills(&self, most: usize, bit_cost: f32, random: &mut Random) -> Vec<Test> {
        if self.bits == self.empty_bits || self.access.fills_slowly() {
            return self.access.fills(&*self.encoder, &self.cube, most, random);
        }
        let count = (VARIED_BITS / self.bits).clamp(1, most);
        let mut fills = self.access.fills(&*self.encoder, &self.cube, count.div_ceil(8), random);
        let variants = self.encoder.variants(count - fills.len(), MAX_VARIATION as usize, random);
        fills.extend(variants.iter().map(|filled| self.access.test(&self.cube, filled, random)));
        if fills.len() == count {
            return fills;
        }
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

    /// Updates the SCOAP costs, unless that takes more work than the searches since the last one,
    /// or the search is near its `limit`.
    pub fn refresh_scoap(&mut self, limit: u64) {
        let (work, cost) = (self.search.work(), self.list.logic.size() as u64);
        if self.changed && work - self.scoap_updated_at > cost && work + cost / 2 < limit {
            self.update_scoap();
        }
    }

    pub fn update_scoap(&mut self) {
        let (mut costs, implied) =
            (self.costs.clone(), self.encoder.implied_values(self.access.cells()));
        for (column, cost) in costs.iter_mut().enumerate() {
            let implied_value = match (self.cube.get(column), self.access.cell(column)) {
                (Some(value), _) => ImpliedValue::Forced(value),
                (None, Some(cell)) => implied[cell],
                (None, None) => ImpliedValue::Either,
            };
            match implied_value {
                ImpliedValue::Either => {}
                ImpliedValue::Cheaper(value) => cost[usize::from(value)] *= self.discount,
                ImpliedValue::Forced(value) => {
                    self.add_care_bit(column, value);
                    (cost[usize::from(value)], cost[usize::from(!value)]) = (0.0, f32::INFINITY);
                }
            }
        }
        self.use_empty_scoap(false);
        self.search.scoap.update(|column| costs[column], &self.unobserved);
        (self.scoap_updated_at, self.changed) = (self.search.work(), false);
    }

    fn ask_for(&mut self, care: &Care) {
        for &(column, value) in care {
            self.asked.set(column, Some(value));
            self.add_care_bit(column, value);
        }
    }

    fn add_care_bit(&mut self, column: usize, value: bool) {
        if self.cube.get(column).is_none() {
            self.cube.set(column, Some(value));
            self.search.add_care_bit(column, value);
            self.changed = true;
        }
    }

    fn cells(&self, care: &[(usize, bool)]) -> Vec<(usize, bool)> {
        care.iter()
            .filter_map(|&(column, value)| Some((self.access.cell(column)?, value)))
            .collect()
    }

    /// Reduces `care`, which the encoder refuses, to a small subset that it still refuses.
    fn refused_subset(&self, mut care: Care) -> Care {
        // The first refused bit is part of the conflict, so it moves to the front for the next try.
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
