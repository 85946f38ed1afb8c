//! The status of each fault in a design's own logic.

use itertools::Itertools;

use crate::atpg::Class;
use crate::circuit::Circuit;
use crate::fault::{Model, Origin};
use super::mission::Mission;
use super::table::{Fault, FaultTable, Status, Verdict};

/// `first` has the first pattern that detects each fault of `model`, and `classes` what a search
/// has found of it, if one was made. `hidden_by` says what keeps test mode from a site.
pub fn classify(
    (circuit, model): (&Circuit, &Model),
    first: &[Option<usize>],
    classes: Option<&[Class]>,
    missions: &[Mission],
    hidden_by: impl Fn(&str) -> &'static str,
) -> FaultTable {
    let rank = |&&(origin, id): &&(Origin, u32)| (id, origin != model.origins[id as usize]);
    let mut rows = vec![0; model.faults.len()];
    let fault = |&(origin, id): &(Origin, u32)| {
        let (site, id) = (origin.site(circuit), id as usize);
        rows[id] += 1;
        let verdict = match (first[id], classes.map(|classes| classes[id])) {
            (Some(pattern), _) => Verdict::detected_by(pattern),
            (None, Some(Class::Untestable)) => Status::AtpgUntestable.because(hidden_by(&site)),
            (None, Some(Class::Aborted)) => Status::Aborted.because("search limit"),
            (None, _) => Verdict::MISSED,
        };
        Fault { site, stuck: origin.stuck, verdict }
    };
    let mut faults = model.members.iter().sorted_by_key(rank).map(fault).collect_vec();
    let mut hidden =
        faults.iter_mut().filter(|it| it.verdict.status == Status::AtpgUntestable).collect();
    for mission in missions {
        hidden = mission.prove(model.kind, hidden);
    }
    FaultTable { model: model.kind, faults, rows }
}
