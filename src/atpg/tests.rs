//! Checks fault classification and test generation against exhaustive simulation.

use itertools::{Itertools, iproduct};

use super::classification::Classification;
use super::compaction::TestGenerator;
use super::search::cube_of;
use crate::circuit::Circuit;
use crate::cube::Cube;
use crate::fault::testing::{every_pattern, failing_points, random_circuit};
use crate::fault::{FaultClass, FaultList, FaultModel};
use crate::formats::{Source, bench};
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

#[test]
fn every_known_test_detects_its_fault() {
    // Random patterns miss most faults of wide AND gates, and the test of one detects many more.
    let mut text = String::from("INPUT(t0)\nOUTPUT(y)\n");
    let wide = (0..24).map(|at| format!("a{at}")).join(", ");
    text += &format!("INPUT({wide})\nw = AND({wide})\ny = AND(w, t300)\n");
    for at in 0..300 {
        text += &format!("INPUT(b{at})\nt{} = XOR(t{at}, b{at})\n", at + 1);
    }
    let circuit = bench::read(&Source::new("wide.bench", text)).unwrap();
    let list = FaultList::new(&circuit, FaultModel::StuckAt, &[]);
    let classification = Classification::new(&list, 0, WorkerPool::alone());
    let mut fills = 0;
    for id in list.ids().filter(|&id| classification.probability(id) == 0.0) {
        let test = cube_of(classification.known_test(&list, id).unwrap(), list.logic.columns());
        let failing = failing_points(&circuit, FaultModel::StuckAt, &list.origins[id], &test);
        assert!(!failing.is_empty(), "{:?}", list.origins[id]);
        fills += usize::from(classification.cube(id).is_none());
    }
    assert!(fills > 100, "{fills}");
}
