//! The status of each fault in a design's own logic.

use itertools::Itertools;

use super::mission::Mission;
use super::table::{FaultTable, GradedFault, Status, Verdict};
use crate::circuit::Circuit;
use crate::fault::{FaultId, FaultList, FaultState, FaultStatus, NetFault};

/// `hidden_by` gives the class of an ATPG-untestable fault: the reason why its site has no test.
pub fn classify(
    (circuit, list): (&Circuit, &FaultList),
    status: &FaultStatus,
    missions: &[Mission],
    hidden_by: impl Fn(&str, FaultId) -> &'static str,
) -> FaultTable {
    let rank = |&&(origin, id): &&(NetFault, FaultId)| (id, origin != list.origins[id]);
    let mut rows = vec![0; list.faults.len()];
    let fault = |&(origin, id): &(NetFault, FaultId)| {
        let site = origin.site(circuit);
        rows[id] += 1;
        let verdict = match status.0[id] {
            FaultState::Detected(pattern) => Verdict::detected_by(pattern),
            FaultState::Untestable => Status::AtpgUntestable.because(hidden_by(&site, id)),
            FaultState::Aborted => Status::Aborted.because("search limit"),
            FaultState::Undetected => Verdict::MISSED,
        };
        GradedFault { site, stuck: origin.stuck, verdict }
    };
    let mut faults = list.members.iter().sorted_by_key(rank).map(fault).collect_vec();
    let mut hidden =
        faults.iter_mut().filter(|it| it.verdict.status == Status::AtpgUntestable).collect();
    for mission in missions {
        hidden = mission.prove(list.kind, hidden);
    }
    FaultTable { model: list.kind, faults, rows }
}
