//! What a solver is told of a design before there is a codec to generate for.

use rustc_hash::FxHashSet;

use crate::base::seeded;
use crate::codec::Codec;
use crate::cube::Cube;
use crate::fault::{FaultId, Patterns, Sight, first_detections};
use super::generator::Generator;
use super::relax::cube_of;
use super::search::{Search, Terms, Verdict};
use super::target::Target;
use super::tester::randomly_filled;

const CONFLICTS: usize = 100;
/// The cubes of a large design are for a sample of its faults; these show many of the rest.
const RANDOM_PATTERNS: usize = 256;

pub struct Samples {
    /// Compacted cubes over the circuit's columns.
    pub cubes: Vec<Cube>,
    /// The same, filled, and some random patterns.
    patterns: Vec<Cube>,
    /// The faults that they show at an even number of cells only.
    suspects: Vec<FaultId>,
}

impl Samples {
    pub fn new(target: &Target, seed: u64) -> Self {
        let (faults, mut random) = (target.trial_faults(), seeded(seed, 0));
        let cubes = Generator::new(&target.model, &target.survey, 0, seed).cubes(&faults);
        let open = Cube::open(target.design.columns.len());
        let all = cubes.iter().chain(std::iter::repeat_n(&open, RANDOM_PATTERNS));
        let patterns: Vec<Cube> = all.map(|cube| randomly_filled(cube, &mut random)).collect();
        let parity = target.sight(Some(&vec![1; target.design.cells.len()]));
        let mut suspects = missed(target, &target.survey.targets, &patterns, &parity);
        let unseen =
            FxHashSet::from_iter(missed(target, &suspects, &patterns, &target.sight(None)));
        suspects.retain(|id| !unseen.contains(id));
        Self { cubes, patterns, suspects }
    }

    /// About how many faults cancel in the compactor of `codec`, whatever the pattern.
    pub fn hidden_by(&self, target: &Target, codec: &Codec) -> usize {
        let (sight, mut search) = (target.usual_sight(codec), Search::new(&target.model));
        let left = missed(target, &self.suspects, &self.patterns, &sight);
        let (terms, mut random) = (Terms { forbidden: &[], sight: Some(&sight) }, seeded(0, 0));
        let test = |&id: &FaultId| {
            let Verdict::Test(care) = search.find(target.model.fault(id), terms, CONFLICTS) else {
                return None;
            };
            Some(randomly_filled(&cube_of(care, target.design.columns.len()), &mut random))
        };
        let tests: Vec<Cube> = left.iter().filter_map(test).collect();
        missed(target, &left, &tests, &sight).len()
    }
}

fn missed(target: &Target, faults: &[FaultId], patterns: &[Cube], sight: &Sight) -> Vec<FaultId> {
    let first = first_detections(&target.model, faults, Patterns::Given(patterns), sight);
    faults.iter().copied().filter(|&id| first[id as usize].is_none()).collect()
}
