//! Collects gates in any order and sorts them into a [`Circuit`].

use super::graph::Lists;
use super::{Circuit, Flop, Gate, Net, Op, Sites};

/// The nets of one combinational loop, as the builder numbered them.
#[derive(Debug)]
pub struct Loop(pub Vec<Net>);

/// Its nets are renumbered by [`Builder::finish`].
#[derive(Default)]
pub struct Builder {
    gates: Vec<Gate>,
    fanin: Vec<Vec<Net>>,
    names: Vec<String>,
    pub inputs: Vec<Net>,
    pub flops: Vec<Flop>,
    pub outputs: Vec<Net>,
    pub sites: Sites,
}

impl Builder {
    /// A new net, unknown until it is driven.
    pub fn net(&mut self, name: impl Into<String>) -> Net {
        self.gates.push(Gate { op: Op::Unknown, inverts: false });
        self.fanin.push(Vec::new());
        self.names.push(name.into());
        self.gates.len() as Net - 1
    }

    pub fn drive(&mut self, net: Net, op: Op, inverts: bool, fanin: Vec<Net>) {
        debug_assert_eq!(fanin.is_empty(), matches!(op, Op::Source | Op::Unknown | Op::Zero));
        self.gates[net as usize] = Gate { op, inverts };
        self.fanin[net as usize] = fanin;
    }

    pub fn name(&self, net: Net) -> &str {
        &self.names[net as usize]
    }

    pub fn finish(mut self) -> Result<Circuit, Loop> {
        let order = self.sorted()?;
        let mut rank = vec![0; order.len()];
        order.iter().zip(0..).for_each(|(&old, new)| rank[old as usize] = new);
        let new = |old: Net| rank[old as usize];
        let fanin = &self.fanin;
        let wires = order
            .iter()
            .flat_map(|&gate| fanin[gate as usize].iter().map(move |&net| (new(gate), new(net))));
        if let Sites::Pins(pins) = &mut self.sites {
            pins.iter_mut().for_each(|pin| pin.net = new(pin.net));
        }
        let flop = |flop: &Flop| Flop { state: new(flop.state), next: new(flop.next) };
        Ok(Circuit {
            gates: order.iter().map(|&old| self.gates[old as usize]).collect(),
            fanin: Lists::group(order.len(), wires.clone()),
            fanout: Lists::group(order.len(), wires.map(|(gate, net)| (net, gate))),
            names: order.iter().map(|&old| std::mem::take(&mut self.names[old as usize])).collect(),
            inputs: self.inputs.into_iter().map(new).collect(),
            flops: self.flops.iter().map(flop).collect(),
            outputs: self.outputs.into_iter().map(new).collect(),
            sites: self.sites,
        })
    }

    /// Depth first, so that a gate lies near its inputs in memory; on a stack of our own, since
    /// a path can be deeper than the thread's.
    fn sorted(&self) -> Result<Vec<Net>, Loop> {
        #[derive(Clone, Copy, PartialEq)]
        enum Mark {
            New,
            Open,
            Placed,
        }
        let mut marks = vec![Mark::New; self.gates.len()];
        let (mut order, mut path) = (Vec::new(), Vec::new());
        let roots = self.flops.iter().map(|flop| flop.next).chain(self.outputs.iter().copied());
        for root in roots.chain(0..self.gates.len() as Net) {
            if marks[root as usize] == Mark::New {
                path.push((root, self.fanin[root as usize].iter()));
            }
            while let Some((net, inputs)) = path.last_mut() {
                marks[*net as usize] = Mark::Open;
                match inputs.next().map(|&input| (input, marks[input as usize])) {
                    Some((input, Mark::New)) => {
                        path.push((input, self.fanin[input as usize].iter()))
                    }
                    Some((input, Mark::Open)) => {
                        let nets = path.iter().map(|(net, _)| *net);
                        return Err(Loop(nets.skip_while(|&net| net != input).collect()));
                    }
                    Some((_, Mark::Placed)) => {}
                    None => {
                        marks[*net as usize] = Mark::Placed;
                        order.push(*net);
                        path.pop();
                    }
                }
            }
        }
        Ok(order)
    }
}
