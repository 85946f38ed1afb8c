//! A circuit and its faults, compiled for simulation and search.
//!
//! Buffers and inverters are folded away. For transition faults the circuit is expanded into two
//! time frames, so each becomes a stuck-at fault in the second with a condition on the first.

use std::sync::OnceLock;

use rustc_hash::FxHashMap;

use super::collapse::{Collapsed, FaultId, NetFault, NetPart, list, loads, taps};
use super::cones::Cones;
use super::graph::{Lit, Node, NodeGraph, NodeKind};
use super::model::FaultModel;
use super::slow_paths::unknown_captures;
use crate::base::{Id, Ids};
use crate::circuit::{Circuit, Net, Op};
use crate::design::SlowPaths;

/// A fan-out-free region is cut at this depth, which bounds the walk from a fault to its stem. Half
/// and twice this changed no result in the sweep.
const MAX_REGION_DEPTH: u8 = 48;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Line {
    pub node: Node,
    /// The index of one input of the node, or `None` for its output.
    pub pin: Option<u8>,
}

/// A fault inverts `line` in any pattern that makes both `needs`, its excitation conditions, true.
#[derive(Clone, Copy, Debug)]
pub struct Fault {
    pub line: Line,
    pub needs: [Lit; 2],
    /// The stem at which the fault's fan-out-free region ends.
    pub stem: Node,
}

pub struct FaultList {
    pub logic: NodeGraph,
    pub faults: Vec<Fault>,
    pub kind: FaultModel,
    pub origins: Vec<NetFault>,
    /// The uncollapsed faults, each with the collapsed fault that represents it.
    pub members: Vec<(NetFault, FaultId)>,
    /// The literal of each net of the circuit, in the capture frame.
    pub nets: Vec<Lit>,
    /// The node on each flip-flop input, then on each output. Not all are observation points.
    pub taps: Vec<Node>,
    /// For each capture pulse, the literal of each tap just before the pulse.
    pub pulses: Vec<Vec<Lit>>,
    /// The taps whose scan cell captures X, whatever the logic gives it.
    pub masked_taps: Vec<usize>,
    stems: Vec<Node>,
    cones: OnceLock<Cones>,
}

impl FaultList {
    /// `wrapped` lists the outputs that scan cells capture, which can detect transition faults too.
    pub fn new(circuit: &Circuit, kind: FaultModel, wrapped: &[usize]) -> Self {
        Self::with_masked(circuit, kind, wrapped, (&[], &[]))
    }

    /// The same faults, in a circuit whose scan cells capture X at the taps `masked`, and at
    /// speed through the `slow` paths, whose ends are numbered as taps.
    pub fn with_masked(
        circuit: &Circuit,
        kind: FaultModel,
        wrapped: &[usize],
        (masked, slow): (&[usize], &[SlowPaths]),
    ) -> Self {
        let mut logic = NodeGraph::new(circuit.inputs.len() + circuit.flops.len());
        let mut sources = vec![Lit::UNKNOWN; circuit.nets().len()];
        for (column, net) in circuit.columns().enumerate() {
            sources[net] = Lit::of(logic.column_node(column));
        }
        let mut compiler = Compiler { circuit, loads: loads(circuit), masked, logic: &mut logic };
        let before = (kind == FaultModel::Transition).then(|| compiler.launch(&mut sources));
        let late = before.as_ref().map_or_else(FxHashMap::default, |before| {
            unknown_captures(compiler.logic, circuit, slow, [before, &sources])
        });
        let frame = compiler.capture(&sources, kind, wrapped, &late);
        logic.link();
        let stems = stems(&logic);
        let Collapsed { collapsed: origins, all: members } = list(circuit, kind);
        let place = |&NetFault { net, part, stuck }: &NetFault| {
            let line = frame.line(circuit, net, part);
            let launch = before.as_ref().map_or(Lit::TRUE, |lits| lits[net] ^ !stuck);
            let needs = [frame.lits[net] ^ stuck, launch];
            Fault { line, needs, stem: stems[line.node] }
        };
        let faults = origins.iter().map(place).collect();
        let at_taps = |lits: &Vec<Lit>| {
            let mut captured: Vec<Lit> = taps(circuit).map(|(net, _)| lits[net]).collect();
            masked.iter().for_each(|&tap| captured[tap] = Lit::UNKNOWN);
            captured
        };
        let mut pulses: Vec<_> = before.iter().chain([&frame.lits]).map(at_taps).collect();
        for &tap in late.keys().filter(|tap| !masked.contains(tap)) {
            pulses[1][tap] = Lit::of(frame.taps[tap]);
        }
        Self {
            logic,
            faults,
            kind,
            origins,
            members,
            nets: frame.lits,
            taps: frame.taps,
            pulses,
            masked_taps: masked.to_vec(),
            stems,
            cones: OnceLock::new(),
        }
    }

    /// Only the search needs the cones, so they are built on first use.
    pub fn cones(&self) -> &Cones {
        self.cones.get_or_init(|| Cones::new(&self.logic, &self.taps))
    }

    /// The literal of each tap as the last pulse captures it.
    pub fn captured(&self) -> &[Lit] {
        &self.pulses[self.pulses.len() - 1]
    }

    pub fn observation_points(&self) -> impl Iterator<Item = Node> {
        self.taps
            .iter()
            .copied()
            .filter(|&tap| self.logic.gate(tap).kind == NodeKind::ObservationPoint)
    }

    pub fn ids(&self) -> Ids<FaultId> {
        FaultId::range(0..self.faults.len())
    }

    #[inline(always)]
    pub fn fault(&self, id: FaultId) -> &Fault {
        &self.faults[id]
    }

    #[inline(always)]
    pub fn stem(&self, node: Node) -> Node {
        self.stems[node]
    }

    /// The kind and the side input of each gate on the path from `line` to its stem.
    #[inline(always)]
    pub fn side_inputs(&self, line: Line) -> SideInputs<'_> {
        SideInputs { logic: &self.logic, line, stem: self.stem(line.node) }
    }

    pub fn has_unknowns(&self) -> bool {
        !self.logic.fanout(Lit::UNKNOWN.node()).is_empty()
    }
}

pub struct SideInputs<'a> {
    logic: &'a NodeGraph,
    line: Line,
    stem: Node,
}

impl Iterator for SideInputs<'_> {
    type Item = (NodeKind, Lit);

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let from = self.line.node;
        if let Some(pin) = self.line.pin.take() {
            let gate = self.logic.gate(from);
            return Some((gate.kind, gate.inputs[usize::from(pin == 0)]));
        }
        if from == self.stem {
            return None;
        }
        self.line.node = self.logic.fanout(from)[0];
        let gate = self.logic.gate(self.line.node);
        Some((gate.kind, gate.side_input(from)))
    }
}

fn stems(logic: &NodeGraph) -> Vec<Node> {
    let mut stems: Vec<Node> = Node::range(0..logic.size()).collect();
    let mut depths = vec![0; logic.size()];
    for node in (0..logic.size()).rev() {
        if let &[reader] = logic.fanout(Node::new(node))
            && depths[reader] < MAX_REGION_DEPTH
        {
            stems[node] = stems[reader];
            depths[node] = depths[reader] + 1;
        }
    }
    stems
}

/// The capture frame: the cycle in which faults take effect.
struct TimeFrame {
    lits: Vec<Lit>,
    /// For each net, the line that feeds all its loads and nothing else.
    lines: Vec<Line>,
    /// For each net, the first node of its gate, unless that was folded away.
    first_nodes: Vec<Option<Node>>,
    /// The node on each flip-flop's input, then on each output.
    taps: Vec<Node>,
    /// For the tap of a slow path, the node of its own faults, which comes before any X.
    slow_pins: FxHashMap<usize, Node>,
}

impl TimeFrame {
    fn line(&self, circuit: &Circuit, net: Net, part: NetPart) -> Line {
        let tap = |at: usize| Line {
            node: *self.slow_pins.get(&at).unwrap_or(&self.taps[at]),
            pin: None,
        };
        match part {
            NetPart::Stem | NetPart::CellPin(_) => self.lines[net],
            NetPart::ToFlop(flop) => tap(flop as usize),
            NetPart::ToOutput(output) => tap(circuit.flops.len() + output as usize),
            NetPart::ToGate { gate, pin } => match self.first_nodes[gate] {
                Some(first) => Line {
                    node: Node::new(first.index() + pin.max(1) as usize - 1),
                    pin: Some(u8::from(pin > 0)),
                },
                None => self.lines[gate],
            },
        }
    }
}

struct Compiler<'a> {
    circuit: &'a Circuit,
    loads: Vec<u32>,
    masked: &'a [usize],
    logic: &'a mut NodeGraph,
}

impl Compiler<'_> {
    /// Adds the fault-free launch frame and returns the literal of each net. The flip-flops among
    /// `sources` advance to their next states.
    fn launch(&mut self, sources: &mut [Lit]) -> Vec<Lit> {
        let mut lits = Vec::with_capacity(sources.len());
        for net in self.circuit.nets() {
            lits.push(self.gate(net, &lits, sources));
        }
        for flop in &self.circuit.flops {
            sources[flop.state] = lits[flop.next];
        }
        for flop in self.masked.iter().filter_map(|&tap| self.circuit.flops.get(tap)) {
            sources[flop.state] = Lit::UNKNOWN;
        }
        lits
    }

    /// `late` has the literal that is XORed into each tap at the end of a slow path.
    fn capture(
        &mut self,
        sources: &[Lit],
        kind: FaultModel,
        wrapped: &[usize],
        late: &FxHashMap<usize, Lit>,
    ) -> TimeFrame {
        let circuit = self.circuit;
        let mut is_observed = vec![true; circuit.flops.len()];
        is_observed.resize(is_observed.len() + circuit.outputs.len(), kind == FaultModel::StuckAt);
        wrapped.iter().for_each(|output| is_observed[circuit.flops.len() + output] = true);
        self.masked.iter().for_each(|&tap| is_observed[tap] = false);
        let mut waiting: Vec<_> = taps(circuit).map(|(net, _)| net).zip(0..).collect();
        waiting.sort_by_key(|&(net, _)| std::cmp::Reverse(net));
        let mut frame = TimeFrame {
            lits: Vec::with_capacity(sources.len()),
            lines: Vec::with_capacity(sources.len()),
            first_nodes: Vec::with_capacity(sources.len()),
            taps: vec![Node::default(); waiting.len()],
            slow_pins: FxHashMap::default(),
        };
        // Whether a net owns its node, in that every load of the node is reached through the net.
        let mut owns = Vec::with_capacity(sources.len());
        for net in circuit.nets() {
            let next = Node::new(self.logic.size());
            let mut lit = self.gate(net, &frame.lits, sources);
            let owned = match *circuit.fanin(net) {
                [] => circuit.gate(net).op == Op::Source && kind == FaultModel::StuckAt,
                [input] => owns[input] && self.loads[input] == 1,
                _ => true,
            };
            let buffered = !owned && self.loads[net] != 1;
            if buffered {
                lit = Lit::of(self.logic.push(NodeKind::And, [lit, Lit::TRUE]));
            }
            owns.push(owned || buffered);
            frame.lits.push(lit);
            frame.lines.push(Line { node: lit.node(), pin: None });
            frame.first_nodes.push((circuit.fanin(net).len() > 1).then_some(next));
            // A tap's node directly follows its net, so that a fault effect reaches it first.
            while let Some((_, at)) = waiting.pop_if(|(tapped, _)| *tapped == net) {
                let kind = if is_observed[at] { NodeKind::ObservationPoint } else { NodeKind::And };
                let captured = late.get(&at).map_or(lit, |&unknown| {
                    let pin = self.logic.push(NodeKind::And, [lit, Lit::TRUE]);
                    frame.slow_pins.insert(at, pin);
                    Lit::of(self.logic.push(NodeKind::Xor, [Lit::of(pin), unknown]))
                });
                frame.taps[at] = self.logic.push(kind, [captured, Lit::TRUE]);
            }
        }
        // A net that does not own its node has one load, and takes the line of that load.
        let pins = circuit.nets().rev().flat_map(|gate| {
            let inputs = circuit.fanin(gate).iter().zip(0..);
            inputs.map(move |(&net, pin)| (net, NetPart::ToGate { gate, pin }))
        });
        for (net, part) in taps(circuit).chain(pins).filter(|&(net, _)| !owns[net]) {
            frame.lines[net] = frame.line(circuit, net, part);
        }
        frame
    }

    /// A gate of `n` inputs becomes a chain of `n - 1` nodes.
    fn gate(&mut self, net: Net, lits: &[Lit], sources: &[Lit]) -> Lit {
        let gate = self.circuit.gate(net);
        let (kind, or) =
            (if gate.op == Op::Xor { NodeKind::Xor } else { NodeKind::And }, gate.op == Op::Or);
        let inputs = self.circuit.fanin(net).iter().map(|&input| lits[input] ^ or);
        let source = if gate.op == Op::Zero { Lit::FALSE } else { sources[net] };
        let chain = inputs.reduce(|a, b| Lit::of(self.logic.push(kind, [a, b])));
        chain.unwrap_or(source) ^ or ^ gate.inverts
    }
}
