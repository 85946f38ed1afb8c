//! False and multicycle paths, which a transition may not cross between launch and capture.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use crate::circuit::{Circuit, Net};

/// All paths from one set of flip-flops to another. Its owner says how they are numbered.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SlowPaths {
    pub from: Vec<usize>,
    pub to: Vec<usize>,
}

impl SlowPaths {
    /// The same paths under other numbers. An end that has none is left out.
    pub fn renumbered(&self, number: impl Fn(usize) -> Option<usize>) -> Self {
        let [from, to] = [&self.from, &self.to].map(|it| it.iter().filter_map(|&it| number(it)));
        Self { from: from.collect(), to: to.collect() }
    }

    /// The nets on the paths, in order, where the ends are numbered as the taps of `circuit`. No
    /// path passes one of its `constants`.
    pub fn nets(&self, circuit: &Circuit, constants: &[Option<bool>]) -> Vec<Net> {
        let mut reached = FxHashSet::default();
        let starts = self.from.iter().filter_map(|&tap| circuit.flops.get(tap));
        let mut waiting = starts.map(|flop| flop.state).collect_vec();
        while let Some(net) = waiting.pop() {
            if constants[net].is_none() && reached.insert(net) {
                waiting.extend(circuit.fanout(net));
            }
        }
        let mut nets = Vec::new();
        waiting.extend(self.to.iter().map(|&tap| tap_net(circuit, tap)));
        while let Some(net) = waiting.pop() {
            if reached.remove(&net) {
                nets.push(net);
                waiting.extend(circuit.fanin(net));
            }
        }
        nets.sort_unstable();
        nets
    }
}

/// The net on a tap: the flip-flop inputs come first, and then the outputs.
pub fn tap_net(circuit: &Circuit, tap: usize) -> Net {
    circuit.flops.get(tap).map_or_else(|| circuit.outputs[tap - circuit.flops.len()], |it| it.next)
}
