//! Picks the codec that serves the objective best, by a quick trial of each.

use itertools::Itertools;

use super::aliasing::aliasing_share;
use super::candidates::{FeasibleCodec, contiguous_codecs, feasible_codecs, with_best_compactors};
use super::limits::limits;
use super::pruning::{prunes, shortlist};
use crate::base::{Progress, Result, grouped, log, timed};
use crate::codec::Codec;
use crate::cost::{Cost, Objective};
use crate::generate::{TestSetup, generate_patterns};
use crate::schemes::PLAIN;

/// The patterns of a whole test are mostly set by faults that conflict, and a sample has few of
/// those. They therefore grow only as this power of the sample's patterns: on a cipher, a codec with
/// 2.3 times the patterns of another in its trial had 1.2 times as many in the end.
const PATTERN_EXPONENT: f64 = 0.25;

pub struct Selection {
    pub codec: Codec,
    /// A sentence that says why it was chosen.
    pub reason: String,
}

struct Trial {
    codec: Codec,
    cost: Cost,
    /// A figure in proportion to the objective after a full run.
    estimate: f64,
}

pub fn select_codec(setup: TestSetup) -> Result<Selection> {
    let (config, objective) = (setup.config, setup.config.solve.objective);
    let wants_choice = !objective.counts_bits() || config.power.shift_limit.is_some();
    let finalists = |setup, mut codecs: Vec<FeasibleCodec>| {
        if !wants_choice {
            codecs = shortlist(setup, codecs, |it| (it.codec.scheme, it.sparse, it.bits));
        }
        timed("choosing compactors", || with_best_compactors(setup, codecs))
    };
    let mut feasible = finalists(setup, feasible_codecs(setup, wants_choice)?);
    let lacking_ge = feasible.iter().filter_map(|it| it.aliasing.lacking_ge).reduce(f64::min);
    if let Some(lacking_ge) = lacking_ge.filter(|_| objective == Objective::TesterBits) {
        for spare_ge in [0.0, lacking_ge] {
            let others = finalists(setup, contiguous_codecs(setup, spare_ge)).into_iter();
            feasible.extend(others.filter(|it| it.aliasing.lacking_ge.is_none()));
        }
        let key =
            |it: &FeasibleCodec| (it.codec.scheme, it.codec.decompressor.settings().to_string());
        feasible = feasible.into_iter().unique_by(key).collect();
    }
    if let Some(masked) = setup.with_optional_mask() {
        let mut others = feasible_codecs(masked, wants_choice).unwrap_or_default();
        others.retain(|it| it.codec.shell.masks);
        if !others.is_empty() {
            feasible.extend(finalists(masked, others));
        }
    }
    if feasible.len() == 1 {
        let reason = match config.codec.narrowed {
            true => "The scheme was given.",
            false if feasible[0].codec.scheme == PLAIN => &format!(
                "No codec fits the parameters and limits. {}",
                limits(config, setup.inputs)
            ),
            false if prunes(setup) => {
                "No other scheme comes near its estimated volume within the limits."
            }
            false => "No other scheme fits the parameters and limits.",
        };
        return Ok(Selection { codec: feasible.remove(0).codec, reason: reason.into() });
    }
    let progress = Progress::new("comparing codecs", feasible.len());
    let trial = |codec: &Codec| -> Result<Cost> {
        let (set, _) = generate_patterns(setup.alone(), codec, None);
        let program = setup.program(&set, codec);
        let cost = setup.cost(program, &program.run(&mut ())?);
        progress.advance(1);
        Ok(cost)
    };
    let costs = setup.pool.round(feasible.len(), |index| trial(&feasible[index].codec).ok());
    let is_sampled = setup.dut().is_some_and(|dut| {
        setup.inputs.needs_atpg() && dut.trial_faults().len() < dut.classification.targets.len()
    });
    let tried = |(FeasibleCodec { codec, aliasing, .. }, cost): (_, Option<Cost>)| {
        // An error is not sent between processes, so the trial that failed is run again here.
        let cost = cost.map_or_else(|| trial(&codec), Ok)?;
        let (figure, summary) = (grouped(objective.measure(&cost)), codec.decompressor.summary());
        log(format!("Trial of {} ({summary}): {figure} {}.", codec.scheme, objective.unit()));
        let mut estimate = objective.score(&cost);
        if is_sampled && objective == Objective::TesterBits {
            estimate *= (cost.patterns as f64).powf(PATTERN_EXPONENT - 1.0);
            estimate *= 1.0 + aliasing_share(setup, aliasing.faults);
        }
        Ok(Trial { codec, cost, estimate })
    };
    let mut tried: Vec<Trial> =
        feasible.into_iter().zip(costs).map(tried).collect::<Result<_>>()?;
    tried.sort_by(|a, b| {
        let [ours, theirs] = [a, b].map(|it| (it.cost.patterns_over_limits(), it.estimate));
        ours.partial_cmp(&theirs)
            .expect("no figure is NaN")
            .then(objective.compare(&a.cost, &b.cost))
    });
    let rival =
        tried.iter().find(|other| other.codec.scheme != tried[0].codec.scheme).unwrap_or(&tried[1]);
    let reason = reason(setup, &tried[0], rival);
    Ok(Selection { codec: tried.swap_remove(0).codec, reason })
}

/// A trial of ATPG is not the build's result, so its figures are not quoted.
fn reason(setup: TestSetup, winner: &Trial, rival: &Trial) -> String {
    let (objective, is_trial) = (setup.config.solve.objective, setup.inputs.needs_atpg());
    let describe = |codec: &Codec| {
        let is_optional = codec.shell.masks && setup.with_optional_mask().is_some();
        let mask = if is_optional { " with a mask" } else { "" };
        format!("{} ({}){mask}", codec.scheme, codec.decompressor.summary())
    };
    let (scheme, mut other) = (winner.codec.scheme, describe(&rival.codec));
    if other == describe(&winner.codec) {
        other = format!("another {other} with {} segments", rival.codec.wiring().segments.len());
    }
    let [over, rival_over] = [winner, rival].map(|it| it.cost.patterns_over_limits());
    let [ours, theirs] = [winner, rival].map(|it| grouped(objective.measure(&it.cost)));
    let (goal, unit) = (Objective::WORDS.word(objective), objective.unit());
    match (over < rival_over, is_trial) {
        (true, true) => format!(
            "{scheme} won on the power limits: in a quick trial, more patterns exceeded them under {other}."
        ),
        (true, false) => format!(
            "{scheme} won on the power limits: {over} patterns exceed them, against {rival_over} under {other}."
        ),
        (false, _) if scheme == PLAIN && objective == Objective::TesterBits => format!(
            "No codec pays for itself within the limits. In a quick trial the best, {other}, did not \
             save enough tester bits for the {:.1}% that it would add to the area.",
            100.0 * rival.cost.area_share
        ),
        (false, true) => {
            format!("{scheme} won on {goal} within the limits, in a quick trial against {other}.")
        }
        (false, false) => {
            let outcome = if ours == theirs { "won a tie" } else { "won" };
            format!(
                "{scheme} {outcome} on {goal} within the limits: {ours} {unit}, against {theirs} under {other}."
            )
        }
    }
}
