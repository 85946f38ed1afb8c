//! The test that plain scan would need on the codec's pins.

use itertools::Itertools;

use super::pattern_set::{GradedPatterns, generate_patterns};
use super::setup::TestSetup;
use crate::atpg::recompactions;
use crate::base::{log, timed};
use crate::codec::Codec;
use crate::cost::PlainScan;
use crate::dft::{ChainPlan, Order};
use crate::patterns::Program;
use crate::schemes::{PLAIN, plain_scan};
use crate::shell::CompactorKeys;

/// The whole test for `codec`, and its baseline. Small rounds of ATPG leave cores idle, so the two
/// are made side by side. In a very large design they take turns, to share workers and checkpoint.
pub fn generate_with_baseline(setup: TestSetup, codec: &Codec) -> (GradedPatterns, PlainScan) {
    let effort = Some(setup.config.atpg.effort);
    let generate = || timed("generating patterns", || generate_patterns(setup, codec, effort));
    let (test, plain) = match recompacts(setup) {
        true => rayon::join(generate, || generated(setup.alone(), codec)),
        false => (generate(), generated(setup, codec)),
    };
    let plain = plain.unwrap_or_else(|| counted(setup, setup.program(&test.0, codec)));
    (test, plain)
}

/// The baseline for a program that has been made.
pub fn plain_baseline(setup: TestSetup, program: Program) -> PlainScan {
    generated(setup, program.codec).unwrap_or_else(|| counted(setup, program))
}

/// The cost in plain scan of the given cubes, or else of the patterns of `set`.
fn counted(setup: TestSetup, Program { set, codec, .. }: Program) -> PlainScan {
    let (shape, timing) = ((codec.wiring().cells(), codec.wiring().channels), setup.inputs.timing);
    let cubes = match setup.inputs.needs_atpg() {
        true => set.patterns.iter().map(|pattern| &pattern.cube).collect_vec(),
        false => setup.cubes.joined.iter().collect(),
    };
    PlainScan::new(cubes.len(), (cubes.into_iter(), set), shape, timing)
}

/// Runs ATPG for plain scan, unless cubes are given or `codec` is plain scan itself.
fn generated(setup: TestSetup, codec: &Codec) -> Option<PlainScan> {
    if !setup.inputs.needs_atpg() || codec.scheme == PLAIN {
        return None;
    }
    let (cells, channels) = (codec.wiring().cells(), codec.wiring().channels);
    let plan = ChainPlan::of(Order::Contiguous, cells, setup.cell_clocks().as_deref(), channels);
    let plain = Codec::new(PLAIN, plain_scan(plan, channels), &CompactorKeys::default())
        .expect("each chain has an output of its own");
    // Passes that only relax the tests take a third of the time, and remove about 3% of them.
    let effort = if recompacts(setup) { setup.config.atpg.effort } else { 0 };
    if setup.reports {
        log("The passes that follow make the plain baseline.");
    }
    let generate = || generate_patterns(setup, &plain, Some(effort));
    let (set, _) = timed("generating the plain baseline", generate);
    let estimated = effort < setup.config.atpg.effort;
    Some(PlainScan { estimated, ..counted(setup, setup.program(&set, &plain)) })
}

fn recompacts(setup: TestSetup) -> bool {
    setup.duts().any(|dut| recompactions(dut.list, setup.config.atpg.effort) > 0)
}
