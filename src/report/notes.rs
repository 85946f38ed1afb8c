//! The notes under a build's summary, which explain or qualify its figures.

use crate::base::count;
use crate::codec::Codec;
use crate::cost::UnknownCell;
use crate::dft::{HALF_CYCLE, Violation};
use crate::generate::{FaultTables, LAUNCH_PROTOCOL, TestSetup};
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
    for violation in violations.iter().filter(|it| it.rule == HALF_CYCLE && set.fast_cycles() > 0) {
        notes.push(format!(
            "The half-cycle paths to {} flip-flops are tested at a whole period. Their transition faults \
             count as detected, but a path that is late by less than half a period passes this test and \
             fails in mission mode.",
            violation.instances.len()
        ));
    }
    notes.extend(setup.inputs.given.iter().flat_map(|given| given.notes.clone()));
    let masked = setup.inputs.masked_taps.len();
    notes.extend((masked > 0).then(|| {
        format!(
            "`mask_cells` names {} of the scan cells. Nothing that they capture is compared.",
            count(masked)
        )
    }));
    if setup.has_slow_paths() && codec.shell.compactor.misr.is_some() {
        notes.push(
            "A false or multicycle path would corrupt the MISR, so the at-speed patterns are in bypass."
                .into(),
        );
    }
    notes
}

/// Explains the part of a low transition coverage that no line of DRC accounts for.
pub fn launch_note(tables: &FaultTables) -> Option<String> {
    let rows = tables.models.iter().flat_map(|it| it.design.rows());
    let faults = rows.filter(|(fault, _)| fault.verdict.class == LAUNCH_PROTOCOL).count();
    (faults > 0).then(|| {
        format!(
            "Launch on capture has no test for {} of the transition faults, as on paths from inputs, to \
             outputs, and to registers that are not enabled in the cycle after their data changes.",
            count(faults)
        )
    })
}

/// Says what one cell that captures X would cost with this compactor.
pub fn unknown_cell_note(codec: &Codec, cost: UnknownCell) -> String {
    let (hidden, shifts) = (count(cost.hidden_cells), count(codec.bypass_depth()));
    let effect = match (&codec.shell.compactor.misr, cost.most_hidden_cells) {
        (Some(_), _) => {
            format!(
                "corrupt the MISR. Every pattern would then need bypass mode, at {shifts} shifts each"
            )
        }
        (None, 0) => {
            "hide no other cell, so only the faults that it alone observes would be lost".into()
        }
        (None, _) => format!(
            "hide about {hidden} more of the cells in the compactor. Faults that no other cell observes \
             would then need bypass patterns, at {shifts} shifts each"
        ),
    };
    format!("One scan cell that captures X would {effect}.")
}
