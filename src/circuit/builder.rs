//! Collects gates in any order and sorts them into a [`Circuit`].

use smallvec::SmallVec;

use super::graph::{Circuit, Flop, Gate, Net, Op, Sites};
use super::lists::Lists;
use super::names::ScopedName;
use super::sort::{Loop, Sorted, sorted};
use crate::base::Id;

/// A circuit under construction. [`Builder::finish`] renumbers its nets.
#[derive(Default)]
pub struct Builder {
    gates: Vec<Gate>,
    fanin: Vec<SmallVec<[Net; 4]>>,
    names: Vec<ScopedName>,
    pub(super) scopes: Vec<ScopedName>,
    pub inputs: Vec<Net>,
    pub flops: Vec<Flop>,
    pub outputs: Vec<Net>,
    pub sites: Sites,
}

impl Builder {
    /// Adds a net, which is X until it is driven.
    pub fn net(&mut self, name: impl Into<ScopedName>) -> Net {
        self.gates.push(Gate { op: Op::Unknown, inverts: false });
        self.fanin.push(SmallVec::new());
        self.names.push(name.into());
        Net::new(self.gates.len() - 1)
    }

    pub fn drive(&mut self, net: Net, op: Op, inverts: bool, fanin: Vec<Net>) {
        debug_assert_eq!(fanin.is_empty(), matches!(op, Op::Source | Op::Unknown | Op::Zero));
        self.gates[net] = Gate { op, inverts };
        self.fanin[net] = SmallVec::from_slice(&fanin);
    }

    /// Sorts the gates. A combinational loop is an error, given in the builder's net numbers.
    pub fn finish(mut self) -> Result<Circuit, Loop> {
        let roots = self.flops.iter().map(|flop| flop.next).chain(self.outputs.iter().copied());
        let Sorted { order, first_loop, .. } =
            sorted(self.gates.len(), roots, |net| &self.fanin[net]);
        first_loop.map_or(Ok(()), Err)?;
        let mut rank = vec![Net::default(); order.len()];
        order.iter().zip(Net::range(0..order.len())).for_each(|(&old, new)| rank[old] = new);
        let new = |old: Net| rank[old];
        let fanin = &self.fanin;
        let wires = order
            .iter()
            .flat_map(|&gate| fanin[gate].iter().map(move |&net| (new(gate), new(net))));
        if let Sites::Pins(pins) = &mut self.sites {
            pins.iter_mut().for_each(|pin| pin.net = new(pin.net));
        }
        let flop = |flop: &Flop| Flop { state: new(flop.state), next: new(flop.next) };
        Ok(Circuit {
            gates: order.iter().map(|&old| self.gates[old]).collect(),
            fanin: Lists::group(order.len(), wires.clone()),
            fanout: Lists::group(order.len(), wires.map(|(gate, net)| (net, gate))),
            names: order.iter().map(|&old| std::mem::take(&mut self.names[old])).collect(),
            scopes: self.scopes,
            inputs: self.inputs.into_iter().map(new).collect(),
            flops: self.flops.iter().map(flop).collect(),
            outputs: self.outputs.into_iter().map(new).collect(),
            sites: self.sites,
        })
    }
}
