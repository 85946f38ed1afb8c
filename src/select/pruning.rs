//! Leaves out the schemes and codecs whose estimated volume shows that they cannot win.
//!
//! The cost model is the solvers' own: the stimulus bits that a codec needs for sample cubes.

use itertools::Itertools;
use rayon::prelude::*;

use crate::atpg::single_fault_cubes;
use crate::base::{count, log};
use crate::config::Config;
use crate::cube::Cube;
use crate::generate::TestSetup;
use crate::schemes::{Core, Solver, Task};

/// Up to this size of circuit, solving and trying every scheme takes a few seconds at most.
const SMALL_CIRCUIT_NODES: usize = 10_000;

/// Screening uses this many cubes of each sample, and this many single-fault cubes.
const SCREENING_CUBES: usize = 24;
const SCREENING_FAULTS: usize = 100;

/// How many times the best estimate a scheme may need to be solved, and a codec to get a trial. On a
/// processor of 15,000 cells, the estimates ranked the six schemes as their trials did.
const MAX_SCREENING_RATIO: f64 = 1.5;
const MAX_TRIAL_RATIO: f64 = 1.3;

type NamedSolver = (&'static str, Box<dyn Solver>);

/// The estimates say nothing of time, area or power, so they serve only if bits alone decide.
pub fn prunes(setup: TestSetup) -> bool {
    let Config { solve, power, .. } = setup.config;
    (solve.objective.counts_bits() && setup.inputs.needs_atpg())
        && (power.shift_limit.is_none() && power.capture_limit.is_none())
        && setup.dut().is_some_and(|dut| dut.list.logic.size() > SMALL_CIRCUIT_NODES)
}

/// The solvers that come near the best on a few cubes of any of `tasks`.
pub fn screen<'s>(
    setup: TestSetup,
    solvers: Vec<&'s NamedSolver>,
    tasks: &[Task],
) -> Vec<&'s NamedSolver> {
    let singles = setup.dut().map_or(Vec::new(), |dut| single_fault_cubes(dut, SCREENING_FAULTS));
    let estimates = |task: &Task| -> Vec<Option<usize>> {
        let few = |core: &Core| Core { cubes: spaced(&core.cubes).into(), ..core.clone() };
        let cores = task.cores.iter().map(few).collect_vec();
        let cubes =
            Core::side_by_side(&cores).iter().map(|row| Core::join(&cores, row)).collect_vec();
        let estimate = |(_, solver): &&NamedSolver| {
            let single_fault_cubes = &singles[..singles.len().min(solver.single_fault_cubes(task))];
            let task = Task {
                cores: &cores,
                cubes: &cubes,
                single_fault_cubes,
                is_screening: true,
                ..task.clone()
            };
            let candidates = solver.solve(&task).ok()?.into_iter();
            candidates.filter(|it| task.affords(&*it.decompressor)).map(|it| it.bits).min()
        };
        solvers.par_iter().with_max_len(1).map(estimate).collect()
    };
    let estimates: Vec<_> = tasks.par_iter().map(estimates).collect();
    let is_near = |index: usize, bits: &Vec<Option<usize>>| {
        let best = bits.iter().flatten().min();
        // If none fits, all are solved, so that the error can say what would.
        best.is_none_or(|&best| {
            bits[index].is_some_and(|it| it as f64 <= MAX_SCREENING_RATIO * best as f64)
        })
    };
    for (index, (scheme, _)) in solvers.iter().enumerate() {
        let each = estimates.iter().map(|bits| bits[index].map_or("too large".into(), count));
        log(format!("Estimated bits under {scheme}, for each sample: {}.", each.format("; ")));
    }
    let near =
        (0..solvers.len()).filter(|&index| estimates.iter().any(|bits| is_near(index, bits)));
    near.map(|index| solvers[index]).collect()
}

fn spaced(cubes: &[Cube]) -> Vec<Cube> {
    cubes.iter().step_by(cubes.len().div_ceil(SCREENING_CUBES).max(1)).cloned().collect()
}

/// The codecs that get a trial. `estimate` gives a codec's scheme, its sample and its bits.
pub fn shortlist<T>(
    setup: TestSetup,
    codecs: Vec<T>,
    estimate: impl Fn(&T) -> (&'static str, bool, usize),
) -> Vec<T> {
    let sorted = codecs.into_iter().sorted_by_key(|it| estimate(it).2);
    // Estimates from different samples cannot be compared, so the best of each is kept.
    let mut best = sorted.unique_by(|it| (estimate(it).0, estimate(it).1)).collect_vec();
    let least = |sample| best.iter().map(&estimate).find(|it| it.1 == sample).map_or(0, |it| it.2);
    let limits = [false, true].map(|sample| MAX_TRIAL_RATIO * least(sample) as f64);
    best.retain(|it| {
        !prunes(setup) || estimate(it).2 as f64 <= limits[usize::from(estimate(it).1)]
    });
    best
}
