//! What the design rules found, and which faults each finding puts at stake.

use rustc_hash::FxHashMap;
use serde::Serialize;

use crate::base::Id;
use crate::circuit::{Topology, Wire};

#[derive(Clone, Debug, Serialize)]
pub struct Violation {
    pub rule: &'static str,
    pub action: String,
    pub instances: Vec<String>,
    /// Faults in the logic that it touches which matter, and which no pattern detects.
    pub lost_faults: usize,
}

#[derive(Clone, Debug, Default)]
pub struct Violations {
    pub list: Vec<Violation>,
    by_subject: FxHashMap<(&'static str, String), usize>,
    /// Nets that test mode does not observe, and nets that it does not control.
    unseen: Vec<(Wire, usize)>,
    unset: Vec<(Wire, usize)>,
    /// By the name of a pin or a net.
    stakes: FxHashMap<String, usize>,
}

impl Violations {
    /// Instances that break one rule and get one `action` make one finding.
    pub fn note(
        &mut self,
        rule: &'static str,
        action: impl Into<String>,
        instance: String,
    ) -> usize {
        let action = action.into();
        let index = *self.by_subject.entry((rule, action.clone())).or_insert(self.list.len());
        if index == self.list.len() {
            self.list.push(Violation { rule, action, instances: Vec::new(), lost_faults: 0 });
        }
        self.list[index].instances.push(instance);
        index
    }

    pub fn unseen(&mut self, net: Wire, violation: usize) {
        self.unseen.push((net, violation));
    }

    pub fn unset(&mut self, net: Wire, violation: usize) {
        self.unset.push((net, violation));
    }

    /// Spreads the stakes over the logic before each unseen net and after each unset one. A stake
    /// from an earlier call stays with its finding.
    pub fn spread(&mut self, topology: &Topology) {
        if self.unseen.is_empty() && self.unset.is_empty() {
            return;
        }
        let seeded = |seeds: &mut Vec<(Wire, usize)>| {
            let mut owners = vec![None; topology.order.len()];
            let live = seeds.drain(..).filter(|(net, _)| !net.is_constant());
            live.rev().for_each(|(net, violation)| owners[net] = Some(violation));
            owners
        };
        let (mut before, mut after) = (seeded(&mut self.unseen), seeded(&mut self.unset));
        for &net in topology.order.iter().rev() {
            for &input in topology.fanin(net) {
                before[input] = before[input].or(before[net]);
            }
        }
        for &net in &topology.order {
            let inherited = topology.fanin(net).iter().find_map(|&input| after[input]);
            after[net] = after[net].or(inherited);
        }
        let netlist = topology.netlist;
        let owner = |wire| {
            let net = topology.net(wire).index();
            before[net].or(after[net])
        };
        let wires = netlist.wires();
        let earlier = std::mem::take(&mut self.stakes);
        self.stakes
            .extend(wires.filter_map(|wire| owner(wire).map(|it| (netlist.wire_name(wire), it))));
        for (index, instance) in netlist.instances.iter().enumerate() {
            // An unknown on one input hides the faults on the others.
            let spoilt = instance.pins.iter().find_map(|&wire| after[topology.net(wire)]);
            for (pin, &wire) in instance.pins.iter().enumerate() {
                self.stakes
                    .extend(owner(wire).or(spoilt).map(|it| (netlist.pin_name(index, pin), it)));
            }
        }
        self.stakes.extend(earlier);
    }

    /// The finding that may be why no pattern detects a fault at `site`.
    pub fn at_stake(&self, site: &str) -> Option<usize> {
        self.stakes.get(site).or_else(|| self.stakes.get(site.split_once("->")?.0)).copied()
    }
}
