//! Checks fault classification and test generation against exhaustive simulation.

use itertools::iproduct;

use super::classification::Classification;
use super::compaction::TestGenerator;
use crate::circuit::Circuit;
use crate::cube::Cube;
use crate::fault::testing::{every_pattern, failing_points, random_circuit};
use crate::fault::{FaultClass, FaultList, FaultModel};
use crate::workers::WorkerPool;

const KINDS: [FaultModel; 2] = [FaultModel::StuckAt, FaultModel::Transition];

/// For each fault, whether the reference simulator detects it under any of `patterns`.
fn detected(circuit: &Circuit, kind: FaultModel, list: &FaultList, patterns: &[Cube]) -> Vec<bool> {
    let detects = |origin, pattern| !failing_points(circuit, kind, origin, pattern).is_empty();
    list.origins.iter().map(|origin| patterns.iter().any(|it| detects(origin, it))).collect()
}

#[test]
fn classification_is_exact_and_the_cubes_detect_every_testable_fault() {
    let mut untestable = 0;
    for (seed, kind) in iproduct!(0..30, KINDS) {
        let circuit = random_circuit(seed, 6, 30);
        let list = FaultList::new(&circuit, kind, &[]);
        let (testable, classification) = (
            detected(&circuit, kind, &list, &every_pattern(6)),
            Classification::new(&list, seed, WorkerPool::alone()),
        );
        let classed_testable: Vec<bool> =
            classification.classes.iter().map(|it| *it != FaultClass::Untestable).collect();
        assert_eq!(classed_testable, testable, "seed {seed}");
        let cubes =
            TestGenerator::new(&list, &classification, 1, seed).cubes(&classification.targets);
        assert_eq!(detected(&circuit, kind, &list, &cubes), testable, "seed {seed}");
        untestable += testable.iter().filter(|&&it| !it).count();
    }
    assert!(untestable > 100);
}
