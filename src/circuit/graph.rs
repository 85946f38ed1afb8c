//! A circuit under full scan: combinational gates between inputs, flip-flops and outputs.

use super::lists::Lists;
use super::names::{ScopedName, path};
use crate::base::{Id, Ids};

index_type! {
    /// A net, and the gate that drives it. Every gate comes after its inputs.
    Net
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Op {
    /// A data input or a flip-flop's state: one column of a pattern.
    Source,
    /// Always X: an undriven net, or the output of a black box.
    Unknown,
    /// Always 0, or 1 when inverted.
    Zero,
    /// With one input, a buffer or an inverter.
    And,
    Or,
    Xor,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Gate {
    pub op: Op,
    pub inverts: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Flop {
    /// An [`Op::Source`].
    pub state: Net,
    /// What a capture pulse stores.
    pub next: Net,
}

/// A pin of a library cell or a port of the design.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pin {
    /// A fault on the pin affects this whole net, so each input pin has its own buffer.
    pub net: Net,
    /// Such as `u12/A1`.
    pub name: String,
}

/// The fault sites of a circuit.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Sites {
    /// On every stem and fan-out branch, as in a netlist of primitive gates.
    #[default]
    Everywhere,
    /// On cell pins only: the gates inside a cell carry none.
    Pins(Vec<Pin>),
}

/// Made by a [`Builder`](super::Builder).
#[derive(Clone, Debug, Default)]
pub struct Circuit {
    pub(super) gates: Vec<Gate>,
    pub(super) fanin: Lists<Net>,
    pub(super) fanout: Lists<Net>,
    pub(super) names: Vec<ScopedName>,
    /// The scopes that `names` refer to, each named within its parent.
    pub(super) scopes: Vec<ScopedName>,
    /// Data inputs, in file order.
    pub inputs: Vec<Net>,
    /// The flip-flops, in file order.
    pub flops: Vec<Flop>,
    /// The outputs, in file order. Two may share a net.
    pub outputs: Vec<Net>,
    pub sites: Sites,
}

impl Circuit {
    pub fn nets(&self) -> Ids<Net> {
        Net::range(0..self.gates.len())
    }

    #[inline]
    pub fn gate(&self, net: Net) -> Gate {
        self.gates[net]
    }

    #[inline]
    pub fn fanin(&self, net: Net) -> &[Net] {
        self.fanin.of(net)
    }

    /// The gates that read `net`, once for each pin.
    #[inline]
    pub fn fanout(&self, net: Net) -> &[Net] {
        self.fanout.of(net)
    }

    /// Empty for a net inside a cell.
    pub fn name(&self, net: Net) -> String {
        let outer = |at: usize| (self.scopes[at].scope as usize, &*self.scopes[at].local);
        path(self.names[net].scope as usize, &self.names[net].local, outer)
    }

    /// A copy in which each X source is a free input, or `None` if there is no X source.
    pub fn with_unknowns_free(&self) -> Option<Self> {
        let unknowns: Vec<Net> =
            self.nets().filter(|&net| self.gate(net).op == Op::Unknown).collect();
        let mut free = (!unknowns.is_empty()).then(|| self.clone())?;
        unknowns.iter().for_each(|&net| free.gates[net].op = Op::Source);
        free.inputs.extend(unknowns);
        Some(free)
    }

    /// Propagates constants, and returns the level of each net that is constant.
    pub fn constants(&self) -> Vec<Option<bool>> {
        let mut levels: Vec<Option<bool>> = Vec::with_capacity(self.gates.len());
        for net in self.nets() {
            let gate = self.gate(net);
            let mut inputs = self.fanin(net).iter().map(|&input| levels[input]);
            let level = match gate.op {
                Op::Source | Op::Unknown => None,
                Op::Zero | Op::Xor => inputs.try_fold(false, |odd, level| Some(odd ^ level?)),
                Op::And | Op::Or => {
                    let controlling = gate.op == Op::Or;
                    let controlled = inputs.clone().any(|level| level == Some(controlling));
                    (controlled || inputs.all(|level| level.is_some()))
                        .then_some(controlling == controlled)
                }
            };
            levels.push(level.map(|level| level ^ gate.inverts));
        }
        levels
    }

    /// A pattern's columns: the data inputs, then the flip-flops.
    pub fn columns(&self) -> impl Iterator<Item = Net> {
        self.inputs.iter().copied().chain(self.flops.iter().map(|flop| flop.state))
    }
}
