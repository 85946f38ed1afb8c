//! Which faults a circuit has.

use serde::{Deserialize, Serialize};

use crate::circuit::{Circuit, Net, Op, Pin, Sites};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum FaultModel {
    /// A line is always 0 or always 1; equivalent faults count once
    #[default]
    StuckAt,
    /// A line is slow to rise or to fall; launched on capture, seen at flip-flops only
    Transition,
}

/// The part of a net that a fault is on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Part {
    Stem,
    /// All of the net, which is this one of [`Sites::Pins`].
    CellPin(u32),
    ToGate {
        gate: Net,
        pin: u32,
    },
    ToFlop(u32),
    ToOutput(u32),
}

/// A fault in the netlist's terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Origin {
    pub(super) net: Net,
    pub(super) part: Part,
    /// The value that the line keeps: 0 when it is slow to rise.
    pub stuck: bool,
}

impl Origin {
    /// Such as `n1`, `n1->n2:0` for a branch to the first input of a gate, or `u12/A1`.
    pub fn site(&self, circuit: &Circuit) -> String {
        let name = circuit.name(self.net);
        match (self.part, &circuit.sites) {
            (Part::CellPin(pin), Sites::Pins(pins)) => pins[pin as usize].name.clone(),
            (Part::ToGate { gate, pin }, _) => format!("{name}->{}:{pin}", circuit.name(gate)),
            (Part::ToFlop(flop), _) => {
                format!("{name}->{}:0", circuit.name(circuit.flops[flop as usize].state))
            }
            (Part::ToOutput(_), _) => format!("{name}->OUTPUT"),
            _ => name.to_owned(),
        }
    }
}

/// How many gate pins, flip-flops and outputs read each net.
pub(super) fn loads(circuit: &Circuit) -> Vec<u32> {
    let mut loads: Vec<u32> = circuit.nets().map(|net| circuit.fanout(net).len() as u32).collect();
    taps(circuit).for_each(|(net, _)| loads[net as usize] += 1);
    loads
}

/// The inputs of the flip-flops, then the outputs.
pub(super) fn taps(circuit: &Circuit) -> impl Iterator<Item = (Net, Part)> {
    let flops = circuit.flops.iter().zip(0..).map(|(flop, at)| (flop.next, Part::ToFlop(at)));
    flops.chain(circuit.outputs.iter().zip(0..).map(|(&net, at)| (net, Part::ToOutput(at))))
}

pub(super) fn list(circuit: &Circuit, model: FaultModel) -> Vec<Origin> {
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

impl Lister<'_> {
    fn on_every_line(&self) -> Vec<Origin> {
        let mut faults = Vec::new();
        let mut add = |net: Net, part: Part, feeds: Option<Net>| {
            let own = |&stuck: &bool| feeds.is_none_or(|gate| self.shown_as(gate, stuck).is_none());
            let values = [false, true].into_iter().filter(own);
            faults.extend(values.map(|stuck| Origin { net, part, stuck }));
        };
        let branches = |net: Net| self.loads[net as usize] > 1;
        for gate in self.circuit.nets() {
            for (&net, pin) in self.circuit.fanin(gate).iter().zip(0..) {
                if branches(net) {
                    add(net, Part::ToGate { gate, pin }, Some(gate));
                }
            }
            add(gate, Part::Stem, self.only_reader(gate));
        }
        for (net, part) in taps(self.circuit).filter(|&(net, _)| branches(net)) {
            add(net, part, None);
        }
        faults
    }

    /// The first pin of each class of equivalent faults stands for it.
    fn on_pins(&self, pins: &[Pin]) -> Vec<Origin> {
        let slot = |net: Net, stuck: bool| 2 * net as usize + usize::from(stuck);
        let mut class: Vec<usize> = (0..2 * self.loads.len()).collect();
        for net in self.circuit.nets().rev() {
            let Some(gate) = self.only_reader(net) else { continue };
            for stuck in [false, true] {
                if let Some(shown) = self.shown_as(gate, stuck) {
                    class[slot(net, stuck)] = class[slot(gate, shown)];
                }
            }
        }
        let mut taken = vec![false; class.len()];
        let all = pins.iter().zip(0..).flat_map(|(pin, at)| {
            [false, true].map(|stuck| Origin { net: pin.net, part: Part::CellPin(at), stuck })
        });
        let mut first = |fault: &Origin| {
            !std::mem::replace(&mut taken[class[slot(fault.net, fault.stuck)]], true)
        };
        all.filter(|fault| !self.collapse || first(fault)).collect()
    }

    fn only_reader(&self, net: Net) -> Option<Net> {
        self.circuit.fanout(net).first().copied().filter(|_| self.loads[net as usize] == 1)
    }

    /// The fault on the output of `gate` that equals an input `stuck` so.
    fn shown_as(&self, gate: Net, stuck: bool) -> Option<bool> {
        let kind = self.circuit.gate(gate);
        let controls = kind.op == if stuck { Op::Or } else { Op::And };
        let same = controls || self.circuit.fanin(gate).len() == 1;
        (self.collapse && same).then_some(stuck ^ kind.inverts)
    }
}
