//! The test that plain scan would need on the codec's pins.

use super::pattern_set::generate_patterns;
use super::setup::TestSetup;
use crate::atpg::recompactions;
use crate::base::{log, timed};
use crate::codec::Codec;
use crate::cost::PlainScan;
use crate::dft::{ChainPlan, Order};
use crate::patterns::{PatternSet, Program};
use crate::schemes::{PLAIN, plain_scan};
use crate::shell::CompactorKeys;

/// The baseline for `program`. Given cubes are counted; for ATPG, a test for plain scan is made.
pub fn plain_baseline(setup: TestSetup, Program { set, codec, .. }: Program) -> PlainScan {
    let (config, wiring) = (setup.config, codec.wiring());
    let shape = (wiring.cells(), wiring.channels);
    let whole = |set: &PatternSet| {
        let cubes = set.patterns.iter().map(|pattern| &pattern.cube);
        PlainScan::new(set.patterns.len(), (cubes, set), shape, config.timing)
    };
    if !setup.inputs.needs_atpg() {
        let cubes = &setup.cubes.joined;
        return PlainScan::new(cubes.len(), (cubes.iter(), set), shape, config.timing);
    }
    if codec.scheme == PLAIN {
        return whole(set);
    }
    let plan = ChainPlan::of(Order::Contiguous, shape.0, setup.cell_clocks().as_deref(), shape.1);
    let plain = Codec::new(PLAIN, plain_scan(plan, shape.1), &CompactorKeys::default())
        .expect("each chain has an output of its own");
    // Passes that only relax the tests take a third of the time, and remove about 3% of them.
    let recompacts = setup.duts().any(|dut| recompactions(dut.list, config.atpg.effort) > 0);
    let effort = if recompacts { config.atpg.effort } else { 0 };
    log("The passes that follow make the plain baseline.");
    let generate = || generate_patterns(setup, &plain, Some(effort));
    let (set, _) = timed("generating the plain baseline", generate);
    PlainScan { estimated: effort < config.atpg.effort, ..whole(&set) }
}
