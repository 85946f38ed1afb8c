use itertools::iproduct;

use crate::circuit::Circuit;
use crate::cube::Cube;
use crate::fault::{FaultModel, Model};
use crate::fault::testing::{every_pattern, failing_probes, random_circuit};
use super::*;

const KINDS: [FaultModel; 2] = [FaultModel::StuckAt, FaultModel::Transition];

/// For each fault, whether the slow simulator sees it under any of `patterns`.
fn shown(circuit: &Circuit, kind: FaultModel, model: &Model, patterns: &[Cube]) -> Vec<bool> {
    let shows = |origin, pattern| !failing_probes(circuit, kind, origin, pattern).is_empty();
    model.origins.iter().map(|origin| patterns.iter().any(|it| shows(origin, it))).collect()
}

#[test]
fn a_fault_is_untestable_just_if_no_input_shows_it_and_the_cubes_show_the_rest() {
    let mut untestable = 0;
    for (seed, kind) in iproduct!(0..30, KINDS) {
        let circuit = random_circuit(seed, 6, 30);
        let model = Model::new(&circuit, kind, &[]);
        let (testable, survey) =
            (shown(&circuit, kind, &model, &every_pattern(6)), Survey::new(&model, seed));
        let open: Vec<bool> = survey.classes.iter().map(|it| *it != Class::Untestable).collect();
        assert_eq!(open, testable, "seed {seed}");
        let cubes = Generator::new(&model, &survey, 1, seed).cubes(&survey.targets);
        assert_eq!(shown(&circuit, kind, &model, &cubes), testable, "seed {seed}");
        untestable += testable.iter().filter(|&&it| !it).count();
    }
    assert!(untestable > 100);
}
