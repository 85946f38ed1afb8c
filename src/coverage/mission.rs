//! Proves faults untestable, by showing that they change nothing in any state of mission mode.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::table::{GradedFault, Status};
use crate::atpg::{Classification, never_holds};
use crate::base::Id;
use crate::circuit::Circuit;
use crate::fault::{FaultId, FaultList, FaultModel, NetFault};

/// A design in mission mode, with every pin and flip-flop controllable and observable.
#[derive(Clone, Copy)]
pub struct Mission<'a> {
    pub circuit: &'a Circuit,
    /// The prefix that its site names have in the fault list.
    pub prefix: &'a str,
    /// Whether ATPG ran on this same circuit, so its stuck-at proofs need not be repeated.
    pub is_tested_as_is: bool,
}

impl Mission<'_> {
    /// Marks those of `faults` that it proves untestable. Returns those not in this circuit.
    pub(super) fn prove<'f>(
        &self,
        kind: FaultModel,
        faults: Vec<&'f mut GradedFault>,
    ) -> Vec<&'f mut GradedFault> {
        if faults.is_empty() {
            return faults;
        }
        let list = FaultList::new(self.circuit, FaultModel::StuckAt, &[]);
        let own = |fault: &GradedFault| fault.site.strip_prefix(self.prefix).map(str::to_owned);
        let mut sites: FxHashMap<String, Vec<(NetFault, FaultId)>> =
            faults.iter().filter_map(|fault| Some((own(fault)?, Vec::new()))).collect();
        for &(origin, id) in &list.members {
            sites
                .get_mut(&origin.site(self.circuit))
                .into_iter()
                .for_each(|it| it.push((origin, id)));
        }
        let at = |fault: &GradedFault| own(fault).map_or(&[][..], |site| &sites[&site]);
        let (faults, foreign): (Vec<_>, Vec<_>) =
            faults.into_iter().partition(|fault| !at(fault).is_empty());

        let at_speed = kind == FaultModel::Transition;
        let targets = faults.iter().flat_map(|fault| {
            at(fault)
                .iter()
                .filter(|(origin, _)| at_speed || origin.stuck == fault.stuck)
                .map(|it| it.1)
        });
        let is_redundant = match self.is_tested_as_is && !at_speed {
            true => vec![true; list.faults.len()],
            false => Classification::prove_untestable(&list, &targets.unique().collect_vec()),
        };
        let (levels, is_used) = (self.circuit.constants(), used_nets(self.circuit));
        for fault in faults {
            let faults = at(fault);
            let all_redundant =
                |stuck| faults.iter().all(|&(it, id)| it.stuck != stuck || is_redundant[id]);
            let net = faults[0].0.net.index();
            let class = match all_redundant(fault.stuck) {
                true if !is_used[net] => "unused",
                true if levels[net] == Some(fault.stuck) => "tied",
                true => "redundant",
                // A pin that can never take the initial value of its transition is constant.
                false
                    if at_speed
                        && all_redundant(!fault.stuck)
                        && never_holds(&list, list.nets[net] ^ !fault.stuck) =>
                {
                    "tied"
                }
                false => continue,
            };
            fault.verdict = Status::Untestable.because(class);
        }
        foreign
    }
}

/// For each net, whether any path leads from it to a flip-flop or an output.
fn used_nets(circuit: &Circuit) -> Vec<bool> {
    let mut is_used = vec![false; circuit.nets().len()];
    let ends = circuit.flops.iter().map(|flop| &flop.next).chain(&circuit.outputs);
    ends.for_each(|&net| is_used[net] = true);
    for net in circuit.nets().rev() {
        is_used[net] |= circuit.fanout(net).iter().any(|&gate| is_used[gate]);
    }
    is_used
}
