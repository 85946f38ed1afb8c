//! Picks the codec that serves the objective best, by a quick trial of each.

use super::candidates::{FeasibleCodec, feasible_codecs, with_best_compactors};
use super::pruning::{prunes, shortlist};
use crate::base::{Progress, Result, grouped, log, timed};
use crate::codec::Codec;
use crate::cost::{Cost, Objective};
use crate::generate::{TestSetup, generate_patterns};
use crate::workers::WorkerPool;

pub struct Selection {
    pub codec: Codec,
    /// A sentence that says why it was chosen.
    pub reason: String,
}

pub fn select_codec(setup: TestSetup) -> Result<Selection> {
    let (config, objective) = (setup.config, setup.config.solve.objective);
    let wants_choice = objective != Objective::Volume || config.power.shift_limit.is_some();
    let mut feasible = feasible_codecs(setup, wants_choice)?;
    if !wants_choice {
        feasible = shortlist(setup, feasible, |it| (it.codec.scheme, it.sparse, it.bits));
    }
    let mut feasible = timed("choosing compactors", || with_best_compactors(setup, feasible));
    if feasible.len() == 1 {
        let reason = match config.codec.narrowed {
            true => "The scheme was given.",
            false if prunes(setup) => {
                "No other scheme comes near its estimated volume within the limits."
            }
            false => "No other scheme fits the parameters and limits.",
        };
        return Ok(Selection { codec: feasible.remove(0).codec, reason: reason.into() });
    }
    let progress = Progress::new("comparing codecs", feasible.len());
    let trial = |codec: &Codec| -> Result<Cost> {
        let (set, _) =
            generate_patterns(TestSetup { pool: WorkerPool::alone(), ..setup }, codec, None);
        let program = setup.program(&set, codec);
        let cost = setup.cost(program, &program.run(&mut ())?);
        progress.advance(1);
        Ok(cost)
    };
    let costs = setup.pool.round(feasible.len(), |index| trial(&feasible[index].codec).ok());
    let with_cost = |(FeasibleCodec { codec, .. }, cost): (_, Option<Cost>)| {
        // An error is not sent between processes, so the trial that failed is run again here.
        let cost = cost.map_or_else(|| trial(&codec), Ok)?;
        let (figure, summary) = (grouped(objective.measure(&cost)), codec.decompressor.summary());
        log(format!("Trial of {} ({summary}): {figure} {}.", codec.scheme, objective.unit()));
        Ok((codec, cost))
    };
    let mut tried: Vec<_> =
        feasible.into_iter().zip(costs).map(with_cost).collect::<Result<_>>()?;
    tried.sort_by(|a, b| objective.compare(&a.1, &b.1));
    let rival = tried.iter().find(|other| other.0.scheme != tried[0].0.scheme).unwrap_or(&tried[1]);
    let mut reason = reason(objective, &tried[0], rival);
    if setup.inputs.needs_atpg() {
        reason += " Those figures are from a quick trial of each, which may sample the faults.";
    }
    Ok(Selection { codec: tried.swap_remove(0).0, reason })
}

fn reason(objective: Objective, winner: &(Codec, Cost), rival: &(Codec, Cost)) -> String {
    let describe = |codec: &Codec| format!("{} ({})", codec.scheme, codec.decompressor.summary());
    let (scheme, mut other) = (winner.0.scheme, describe(&rival.0));
    if other == describe(&winner.0) {
        other = format!("another {other} with {} segments", rival.0.wiring().segments.len());
    }
    let [over, rival_over] = [winner, rival].map(|it| it.1.patterns_over_limits());
    if over < rival_over {
        return format!(
            "{scheme} won on the power limits: {over} patterns exceed them, against {rival_over} under {other}."
        );
    }
    let [ours, theirs] = [winner, rival].map(|it| grouped(objective.measure(&it.1)));
    let (goal, unit) = (Objective::WORDS.word(objective), objective.unit());
    let outcome = if ours == theirs { "won a tie" } else { "won" };
    format!(
        "{scheme} {outcome} on {goal} within the limits: {ours} {unit}, against {theirs} under {other}."
    )
}
