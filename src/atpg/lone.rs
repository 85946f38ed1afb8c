//! Tests of single faults: what a codec must be able to load, however the rest is compacted.

use itertools::Itertools;

use crate::cube::Cube;
use super::relax::cube_of;
use super::search::{Search, Terms, Verdict};
use super::target::Target;

/// A hard fault is left out of the sample rather than searched for long.
const CONFLICTS: usize = 50;

/// Up to `count` different cubes over the cells. The harder faults are sampled more densely.
pub fn lone_tests(target: &Target, count: usize) -> Vec<Cube> {
    let Target { design, model, survey } = target;
    let (faults, mut search) = (&survey.targets, Search::new(model));
    let rank = |step: usize| step.max(faults.len() * step / count * step / count);
    let test = |step: usize| {
        let fault = model.fault(*faults.get(rank(step))?);
        let Verdict::Test(care) = search.find(fault, Terms::default(), CONFLICTS) else {
            return None;
        };
        Some(design.cells_of(&cube_of(care, design.columns.len())))
    };
    (0..count).filter_map(test).unique().collect()
}
