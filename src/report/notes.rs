//! The notes under a build's summary, which explain or qualify its figures.

use crate::dft::{HALF_CYCLE, Violation};
use crate::generate::TestSetup;
use crate::patterns::Program;

pub fn notes(
    setup: TestSetup,
    Program { set, codec, .. }: Program,
    violations: &[Violation],
) -> Vec<String> {
    let cells = codec.wiring().cells();
    let mut notes = codec.decompressor.notes(&setup.cubes.cores, set.patterns.len());
    notes.extend(codec.shell.compactor.aliasing_note("inputs"));
    if let Some(chains) = setup.config.scan.chains.as_deref().filter(|&&chains| chains > cells) {
        notes.push(format!("{chains} chains were asked for, but there are only {cells} cells."));
    }
    for violation in violations.iter().filter(|it| it.rule == HALF_CYCLE && set.at_speed) {
        notes.push(format!(
            "The half-cycle paths to {} flip-flops are tested at a whole period. Their transition faults \
             count as detected, but a path that is late by less than half a period passes this test and \
             fails in mission mode.",
            violation.instances.len()
        ));
    }
    notes.extend(setup.inputs.given.iter().flat_map(|given| given.notes.clone()));
    notes.extend(sampled_baseline(setup));
    notes
}

/// A note for when the plain-scan baseline tests only a sample of the faults.
fn sampled_baseline(setup: TestSetup) -> Option<String> {
    let dut = setup.dut.filter(|_| setup.inputs.needs_atpg() && setup.inputs.cores.len() == 1)?;
    let (tried, all) = (dut.trial_faults().len(), dut.classification.targets.len());
    (tried < all).then(|| {
        format!(
            "The plain baseline is a test for {tried} of the {all} testable faults, so the gains \
             over it are too low. A build with `--scheme plain` gives the whole figure."
        )
    })
}
