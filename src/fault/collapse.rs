//! The faults of a circuit, collapsed by equivalence.

use super::model::FaultModel;
use crate::base::Id;
use crate::circuit::{Circuit, Net, Op, Pin, Sites};

index_type! {
    /// A fault of the collapsed list.
    FaultId
}

/// The part of a net that a fault is on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum NetPart {
    Stem,
    /// The whole net, which stands for the pin with this index in [`Sites::Pins`].
    CellPin(u32),
    ToGate {
        gate: Net,
        pin: u32,
    },
    ToFlop(u32),
    ToOutput(u32),
}

/// A fault as a place in the circuit and a stuck value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NetFault {
    pub net: Net,
    pub(super) part: NetPart,
    /// The stuck value. It is 0 for a slow-to-rise fault and 1 for a slow-to-fall fault.
    pub stuck: bool,
}

impl NetFault {
    /// The site's name: a net `n1`, a branch `n1->n2:0` to input 0 of a gate, or a pin `u12/A1`.
    pub fn site(&self, circuit: &Circuit) -> String {
        let name = circuit.name(self.net);
        match (self.part, &circuit.sites) {
            (NetPart::CellPin(pin), Sites::Pins(pins)) => pins[pin as usize].name.clone(),
            (NetPart::ToGate { gate, pin }, _) => format!("{name}->{}:{pin}", circuit.name(gate)),
            (NetPart::ToFlop(flop), _) => {
                format!("{name}->{}:0", circuit.name(circuit.flops[flop as usize].state))
            }
            (NetPart::ToOutput(_), _) => format!("{name}->OUTPUT"),
            _ => name.to_owned(),
        }
    }
}

/// How many gate pins, flip-flops and outputs read each net.
pub(super) fn loads(circuit: &Circuit) -> Vec<u32> {
    let mut loads: Vec<u32> = circuit.nets().map(|net| circuit.fanout(net).len() as u32).collect();
    taps(circuit).for_each(|(net, _)| loads[net] += 1);
    loads
}

/// The nets whose values a test can observe, called taps: the flip-flop inputs, then the outputs.
pub(super) fn taps(circuit: &Circuit) -> impl Iterator<Item = (Net, NetPart)> {
    let flops = circuit.flops.iter().zip(0..).map(|(flop, at)| (flop.next, NetPart::ToFlop(at)));
    flops.chain(circuit.outputs.iter().zip(0..).map(|(&net, at)| (net, NetPart::ToOutput(at))))
}

pub(super) struct Collapsed {
    /// One fault for each class of equivalent faults.
    pub collapsed: Vec<NetFault>,
    /// Every fault, with the index of its class in `collapsed`.
    pub all: Vec<(NetFault, FaultId)>,
}

pub(super) fn list(circuit: &Circuit, model: FaultModel) -> Collapsed {
    let lister = Lister { circuit, loads: loads(circuit), collapse: model == FaultModel::StuckAt };
    match &circuit.sites {
        Sites::Everywhere => lister.on_every_line(),
        Sites::Pins(pins) => lister.on_pins(pins),
    }
}

struct Lister<'a> {
    circuit: &'a Circuit,
    loads: Vec<u32>,
    collapse: bool,
}

/// The index of a fault on a whole net, in a table with two entries for each net.
fn slot(net: Net, stuck: bool) -> usize {
    2 * net.index() + usize::from(stuck)
}

impl Lister<'_> {
    /// Lists the faults of all nets and branches. The one nearest the outputs represents a class.
    fn on_every_line(&self) -> Collapsed {
        let classes = self.classes();
        let (mut collapsed, mut all, mut merged) = (Vec::new(), Vec::new(), Vec::new());
        let mut places = vec![FaultId::default(); classes.len()];
        let mut add = |net: Net, part: NetPart, feeds: Option<Net>| {
            for stuck in [false, true] {
                let (fault, place) = (NetFault { net, part, stuck }, FaultId::new(collapsed.len()));
                match feeds.and_then(|gate| Some(slot(gate, self.equivalent_output(gate, stuck)?)))
                {
                    Some(output_slot) => merged.push((fault, classes[output_slot])),
                    None => {
                        collapsed.push(fault);
                        all.push((fault, place));
                        if part == NetPart::Stem {
                            places[slot(net, stuck)] = place;
                        }
                    }
                }
            }
        };
        let branches = |net: Net| self.loads[net] > 1;
        for gate in self.circuit.nets() {
            for (&net, pin) in self.circuit.fanin(gate).iter().zip(0..) {
                if branches(net) {
                    add(net, NetPart::ToGate { gate, pin }, Some(gate));
                }
            }
            add(gate, NetPart::Stem, self.only_reader(gate));
        }
        for (net, part) in taps(self.circuit).filter(|&(net, _)| branches(net)) {
            add(net, part, None);
        }
        all.extend(merged.into_iter().map(|(fault, class)| (fault, places[class])));
        Collapsed { collapsed, all }
    }

    /// Lists the faults of the given pins. The one on the first pin represents a class.
    fn on_pins(&self, pins: &[Pin]) -> Collapsed {
        let classes = self.classes();
        let (mut collapsed, mut all) = (Vec::new(), Vec::new());
        let mut places = vec![None; classes.len()];
        for (pin, at) in pins.iter().zip(0..) {
            for stuck in [false, true] {
                let fault = NetFault { net: pin.net, part: NetPart::CellPin(at), stuck };
                let place = places[classes[slot(pin.net, stuck)]].get_or_insert_with(|| {
                    collapsed.push(fault);
                    FaultId::new(collapsed.len() - 1)
                });
                all.push((fault, *place));
            }
        }
        Collapsed { collapsed, all }
    }

    /// Maps the [`slot`] of each net's fault to that of the equivalent fault nearest the outputs.
    fn classes(&self) -> Vec<usize> {
        let mut classes: Vec<usize> = (0..2 * self.loads.len()).collect();
        for net in self.circuit.nets().rev() {
            let Some(gate) = self.only_reader(net) else { continue };
            for stuck in [false, true] {
                if let Some(output_stuck) = self.equivalent_output(gate, stuck) {
                    classes[slot(net, stuck)] = classes[slot(gate, output_stuck)];
                }
            }
        }
        classes
    }

    fn only_reader(&self, net: Net) -> Option<Net> {
        self.circuit.fanout(net).first().copied().filter(|_| self.loads[net] == 1)
    }

    /// The stuck value on the output of `gate` that is equivalent to an input at `stuck`, if any.
    fn equivalent_output(&self, gate: Net, stuck: bool) -> Option<bool> {
        let kind = self.circuit.gate(gate);
        let controls = kind.op == if stuck { Op::Or } else { Op::And };
        let same = controls || self.circuit.fanin(gate).len() == 1;
        (self.collapse && same).then_some(stuck ^ kind.inverts)
    }
}
