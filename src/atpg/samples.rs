//! What a solver is told of a design before there is a codec to generate for.

use super::generator::Generator;
use super::search::{Search, Terms, Verdict};
use super::target::Target;
use super::tester::randomly_filled;
use crate::base::seeded;
use crate::codec::Codec;
use crate::cube::Cube;
use crate::fault::{FaultId, Patterns, Sight, first_detections};

const CONFLICTS: usize = 100;

pub struct Samples {
    /// Compacted cubes over the circuit's columns.
    pub cubes: Vec<Cube>,
    /// The same, filled.
    patterns: Vec<Cube>,
    /// The faults that they show at an even number of cells only.
    suspects: Vec<FaultId>,
}

impl Samples {
    pub fn new(target: &Target, seed: u64) -> Self {
        let (faults, mut random) = (target.trial_faults(), seeded(seed, 0));
        let cubes = Generator::new(&target.model, &target.survey, 0, seed).cubes(&faults);
        let patterns = cubes.iter().map(|cube| randomly_filled(cube, &mut random)).collect();
        let mut samples = Self { cubes, patterns, suspects: faults };
        let parity = target.sight(Some(&vec![1; target.design.cells.len()]));
        samples.suspects = samples.missed(target, &parity).collect();
        samples
    }

    /// About how many faults cancel in the compactor of `codec`, whatever the pattern.
    pub fn hidden_by(&self, target: &Target, codec: &Codec) -> usize {
        let (sight, mut search) = (target.usual_sight(codec), Search::new(&target.model));
        let terms = Terms { forbidden: &[], sight: Some(&sight) };
        let hidden = |&id: &FaultId| {
            matches!(search.find(target.model.fault(id), terms, CONFLICTS), Verdict::None)
        };
        self.missed(target, &sight).filter(hidden).count()
    }

    fn missed(&self, target: &Target, sight: &Sight) -> impl Iterator<Item = FaultId> + use<'_> {
        let first =
            first_detections(&target.model, &self.suspects, Patterns::Given(&self.patterns), sight);
        self.suspects.iter().copied().filter(move |&id| first[id as usize].is_none())
    }
}
