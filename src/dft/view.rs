//! Derives the [`TestModel`] of a netlist in test mode.

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::access::{Access, PadPorts, ScanCellSite};
use super::captures::{Influences, groups};
use super::drc::looping_latches;
use super::insert::ScanPath;
use super::pins::PinPlan;
use crate::base::{Error, Result};
use crate::circuit::Logic::{self, Const, Var};
use crate::circuit::{
    Circuit, FaultSites, Lowering, Netlist, Op, Register, RegisterRole, Signals, Wire,
};
use crate::design::{TestModel, Wrap};
use crate::fault::FaultModel;

/// How the patterns test a design.
#[derive(Clone, Copy)]
pub struct TestPlan<'a> {
    /// The pins that the tester cannot change or see.
    pub pins: &'a PinPlan,
    /// The inputs that get a wrapper cell whatever `wrap` is.
    pub wrapped: &'a [Wire],
    /// Whether test logic lets the tester drive the pads of `pins`. Otherwise it does not see them.
    pub drives_split_pads: bool,
    pub wrap: Wrap,
    pub sites: FaultSites,
    /// Whether the tester drives a bidirectional pin while the chip does not.
    pub drives_pads: bool,
    /// Whether wrapper cells must be kept from capturing X.
    pub blocks_unknowns: bool,
}

/// The ports that are fault sites of the test model.
struct ModelPorts<'a> {
    inputs: &'a [Wire],
    outputs: &'a [Wire],
    /// The inputs that are constant, and the outputs that nothing observes.
    fixed: &'a [(Wire, bool)],
    unseen: &'a [Wire],
}

/// A netlist in capture mode, with its test pins constrained.
pub struct TestModeView<'a> {
    signals: &'a Signals<'a>,
    /// Each scan flip-flop, its clock pin, and whether its clock is gated.
    flops: Vec<(Register, Wire, bool)>,
    /// The clock pins, in the order that the flip-flops first use them.
    pub clocks: Vec<Wire>,
    /// The inactive level of each set or reset pin.
    reset_levels: FxHashMap<Wire, bool>,
    open_latches: Vec<usize>,
    /// Marks nets that have no faults, in addition to the clock trees that test mode uses.
    fault_free: &'a [bool],
}

impl<'a> TestModeView<'a> {
    /// Fails if a flip-flop breaks a design rule.
    pub fn new(
        signals: &'a Signals<'a>,
        flops: &[Register],
        fault_free: &'a [bool],
    ) -> Result<Self> {
        let (topology, netlist) = (signals.topology, signals.topology.netlist);
        let pins: FxHashMap<_, _> =
            topology.inputs.iter().map(|&pin| (topology.net(pin), pin)).collect();
        // In topological order, a clock gate comes after the net that clocks it.
        let mut sources = pins.clone();
        for &net in &topology.order {
            let source = signals.gate(net).and_then(|gate| sources.get(&gate.clock).copied());
            sources.extend(source.map(|source| (net, source)));
        }
        let (mut clocked, mut reset_levels) = (Vec::new(), FxHashMap::default());
        for &flop in flops {
            let broken = |what: &str| {
                let message = format!(
                    "in test mode, no pin gives `{}` its {what}",
                    netlist.register_name(flop)
                );
                Error::new(message, "undo the change that layout made to the test logic")
            };
            let storage = netlist.storage(flop);
            let root = signals
                .resolve(flop.instance, &storage.clock)
                .literal()
                .filter(|(_, falls)| !falls);
            let source =
                root.and_then(|(root, _)| Some((*sources.get(&root)?, !pins.contains_key(&root))));
            let (source, gated) = source.ok_or_else(|| broken("rising clock edge"))?;
            clocked.push((flop, source, gated));
            for control in
                [&storage.clear, &storage.preset].map(|it| signals.resolve(flop.instance, it))
            {
                let rest = control.literal().and_then(|(root, low)| Some((*pins.get(&root)?, low)));
                if control != Const(false)
                    && rest.is_none_or(|(pin, low)| *reset_levels.entry(pin).or_insert(low) != low)
                {
                    return Err(broken("set or reset"));
                }
            }
        }
        let clocks = clocked.iter().map(|&(_, source, _)| source).unique().collect_vec();
        let looping = looping_latches(topology);
        let is_open = |&latch: &usize| {
            let enable = netlist.cell(latch).latch().map(|it| signals.resolve(latch, &it.clock));
            // After layout, lock-up latches may be on `scan_clk` although no scan cell is.
            let is_clock =
                |pin: &Wire| clocks.contains(pin) || netlist.test_port("scan_clk").contains(pin);
            let rests_open = |(root, low)| low && sources.get(&root).is_some_and(is_clock);
            !looping[latch]
                && enable
                    .is_some_and(|it| it == Const(true) || it.literal().is_some_and(rests_open))
        };
        let open_latches = (0..netlist.instances.len()).filter(is_open).collect();
        Ok(Self { signals, flops: clocked, clocks, reset_levels, open_latches, fault_free })
    }

    /// The set and reset pins, in the order of the ports.
    pub fn resets(&self) -> Vec<Wire> {
        let inputs = self.signals.topology.inputs.iter().copied();
        inputs.filter(|pin| self.reset_levels.contains_key(pin)).collect()
    }

    /// The inputs that are not clocks, sets or resets.
    pub fn data_inputs(&self, clock: Wire) -> Vec<Wire> {
        let is_data = |pin: &Wire| {
            *pin != clock && !self.clocks.contains(pin) && !self.reset_levels.contains_key(pin)
        };
        self.signals.topology.inputs.iter().copied().filter(is_data).collect()
    }

    /// Builds a test model for each of `faults`. `clock` is the codec's, and may exist only in
    /// `later`, an edited copy of the netlist. The pins in `hidden` get no pattern column and no
    /// wrapper cell.
    pub fn designs(
        &self,
        later: &Netlist,
        clock: Wire,
        (plan, faults): (TestPlan, &[FaultModel]),
        hidden: &[Wire],
    ) -> Result<(Vec<TestModel>, Access)> {
        let design =
            |&kind| self.design(later, clock, (plan, kind == FaultModel::Transition), hidden);
        let (designs, mut access): (_, Vec<_>) =
            faults.iter().map(design).collect::<Result<_>>()?;
        Ok((designs, access.swap_remove(0)))
    }

    fn design(
        &self,
        later: &Netlist,
        clock: Wire,
        (plan, at_speed): (TestPlan, bool),
        hidden: &[Wire],
    ) -> Result<(TestModel, Access)> {
        let (topology, wrap) = (self.signals.topology, plan.wrap);
        let mut taken: FxHashSet<Wire> =
            self.clocks.iter().chain(hidden).chain([&clock]).copied().collect();
        let inouts = self.pads().into_iter().filter(|pin| plan.drives_pads && !taken.contains(pin));
        let split_pads = plan.pins.pads.iter().map(|pad| pad.value);
        let (split_pads, unseen_pads): (Vec<_>, Vec<_>) =
            split_pads.partition(|_| plan.drives_split_pads);
        let pads = inouts.map(|pin| PadPorts { input: pin, output: pin, enable: None });
        let pads = pads.chain(split_pads.iter().copied()).collect_vec();
        // A wrapper cell frees the design from a held input, and observes an unseen output.
        let is_fixed = |pin| {
            !taken.contains(&pin) && (wrap == Wrap::None || self.reset_levels.contains_key(&pin))
        };
        let held = plan.pins.held.iter().map(|held| held.value);
        let fixed = held.clone().filter(|it| is_fixed(it.0)).collect_vec();
        let unseen =
            plan.pins.unseen.iter().copied().chain(unseen_pads.iter().map(|pad| pad.output));
        let unseen = unseen.filter(|pin| wrap != Wrap::All && !taken.contains(pin)).collect_vec();
        taken.extend(fixed.iter().map(|it| it.0).chain(split_pads.iter().map(|pad| pad.input)));
        taken.extend(&unseen);
        let free =
            |pins: &[Wire]| pins.iter().copied().filter(|pin| !taken.contains(pin)).collect_vec();
        let (mut inputs, outputs) = (free(&topology.inputs), free(&topology.outputs));
        inputs.extend(pads.iter().map(|pad| pad.input));
        let mut access =
            Access { pads, held: held.collect(), ..self.access(clock, plan, &inputs, &outputs) };
        let ports =
            ModelPorts { inputs: &inputs, outputs: &outputs, fixed: &fixed, unseen: &unseen };
        let lower = |access: &Access, captures: &[u64]| {
            self.circuit((plan.sites, at_speed), &ports, access, captures)
        };

        // Pulse all clocks at first, to find which of them exchange data.
        let mut circuit = lower(&access, &[u64::MAX])?;
        let clocks = access.clocks.clone();
        let bit = |pin| clocks.iter().position(|&it| it == pin).map_or(0, |at| 1 << at);
        let bits: Vec<u64> = self.flops.iter().map(|&(_, pin, _)| bit(pin)).collect();
        let mut influences = Influences::new(&circuit, &bits);
        if plan.blocks_unknowns && wrap == Wrap::All {
            let unknown = outputs
                .iter()
                .zip(&circuit.outputs)
                .filter(|(_, net)| influences.unknown(**net).is_some());
            access.unknown_outputs = unknown.map(|(&pin, _)| pin).collect();
        }
        if !access.unknown_outputs.is_empty() {
            circuit = lower(&access, &[u64::MAX])?;
            influences = Influences::new(&circuit, &bits);
        }
        let wrapped_outputs = circuit.outputs.iter().copied().filter(|_| wrap == Wrap::All);
        let captured = circuit.flops.iter().map(|flop| flop.next).chain(wrapped_outputs);
        let unknown = captured.clone().find_map(|net| influences.unknown(net));
        let launchers =
            access.wrapped_inputs.iter().map(|_| 0).chain(captured.map(|it| influences.clocks(it)));
        access.launchers =
            launchers.zip(&access.cells).map(|(all, cell)| all & !bit(cell.1)).collect();
        let unknowns = unknown.map(|net| format!("`{}`", circuit.name(net)));
        access.crossings = influences.crossings(&circuit, &bits, access.clocks.len());
        let captures = groups(&access.crossings);
        if captures.len() > 1 {
            circuit = lower(&access, &captures)?;
        }

        let columns = access.columns(&inputs, captures.len().ilog2() as usize, !at_speed);
        let (cells, ports) = (access.named_cells(later), access.ports(later));
        let observed = (0..access.outputs.len()).collect();
        let pad_enables = (outputs.len()..circuit.outputs.len()).collect();
        let design = TestModel {
            circuit,
            columns,
            cells,
            ports,
            observed,
            pad_enables,
            optional_flops: 0,
            captures,
            unknowns,
            slow_paths: Vec::new(),
        };
        Ok((design, access))
    }

    /// The bidirectional pins that the design reads, and does not always drive.
    fn pads(&self) -> Vec<Wire> {
        let topology = self.signals.topology;
        let is_open = |&pad: &Wire| {
            let net = topology.net(pad);
            let mut floats = topology
                .drivers(net)
                .map(|at| self.signals.resolve(at.instance, &topology.pin(at).floats));
            topology.loads(net).len() > 0 && floats.all(|floats| floats != Const(false))
        };
        topology.pads().filter(is_open).collect()
    }

    /// A set or a reset is never wrapped: the tester must hold it while the cells shift.
    fn access(&self, clock: Wire, plan: TestPlan, inputs: &[Wire], outputs: &[Wire]) -> Access {
        let wrap = plan.wrap;
        let is_driven = |pin: &Wire| {
            wrap == Wrap::None && !plan.wrapped.contains(pin) || self.reset_levels.contains_key(pin)
        };
        let (inputs, wrapped_inputs): (Vec<_>, Vec<_>) =
            inputs.iter().copied().partition(is_driven);
        let (outputs, wrapped) =
            outputs.split_at(if wrap == Wrap::All { 0 } else { outputs.len() });
        let cells = (wrapped_inputs.iter().map(|&pin| (ScanCellSite::Input(pin), clock)))
            .chain(self.flops.iter().map(|&(flop, pin, _)| (ScanCellSite::Flop(flop), pin)))
            .chain(wrapped.iter().map(|&pin| (ScanCellSite::Output(pin), clock)));
        let rest = |(bit, pin)| Some((bit, *self.reset_levels.get(pin)?));
        Access {
            clock,
            clocks: self.clocks.iter().copied().filter(|&other| other != clock).collect(),
            cells: cells.collect(),
            reset_levels: inputs.iter().enumerate().filter_map(rest).collect(),
            inputs,
            outputs: outputs.to_vec(),
            pads: Vec::new(),
            held: Vec::new(),
            unknown_outputs: Vec::new(),
            wrapped_inputs,
            supplies: self.signals.topology.supplies.clone(),
            crossings: Vec::new(),
            launchers: Vec::new(),
            capture_ns: Vec::new(),
            slow_paths: Vec::new(),
        }
    }

    /// The scan input and enable of each flip-flop that has dedicated ones.
    fn scan_pins(&self) -> FxHashSet<(usize, u32)> {
        let (netlist, mut paths) = (self.signals.topology.netlist, FxHashMap::default());
        let pins = |&(Register { instance: flop, bit }, ..): &(Register, Wire, bool)| {
            let scan = paths
                .entry((netlist.instances[flop].cell, bit))
                .or_insert_with(|| ScanPath::of(netlist.cell(flop), bit));
            let scan = scan.as_ref().filter(|scan| scan.dedicated)?;
            Some([(flop, scan.input.0), (flop, scan.enables[0].0)])
        };
        self.flops.iter().filter_map(pins).flatten().collect()
    }

    /// Lowers the netlist. A clock's net is 1 if it pulses; added inputs select one of `captures`.
    fn circuit(
        &self,
        (sites, at_speed): (FaultSites, bool),
        &ModelPorts { inputs, outputs, fixed, unseen }: &ModelPorts,
        access: &Access,
        captures: &[u64],
    ) -> Result<Circuit> {
        let (netlist, clocks) = (self.signals.topology.netlist, &access.clocks);
        let mut lowering = Lowering::new(self.signals, sites);
        lowering
            .clock_tree
            .iter_mut()
            .zip(self.fault_free)
            .for_each(|(mark, fault_free)| *mark |= fault_free);
        lowering.scan_pins = self.scan_pins();
        lowering.folded = netlist.instances.iter().map(|instance| instance.added).collect();
        // At speed, a change of driver would be mistaken for a transition on the pin.
        lowering.stuck_net_drivers = usize::from(!at_speed);
        lowering.is_at_speed = at_speed;
        let (mut resets, mut pads) = (Vec::new(), FxHashMap::default());
        for &pin in inputs {
            if let Some(&rest) = self.reset_levels.get(&pin).filter(|_| !at_speed) {
                resets.push((pin, lowering.column(netlist.wire_name(pin)), rest));
            } else if access.pads.iter().any(|pad| pad.output == pin) {
                pads.insert(pin, lowering.column(netlist.wire_name(pin)));
            } else {
                lowering.input(pin);
            }
        }
        fixed.iter().for_each(|&(pin, level)| lowering.hold(pin, level));
        let choice = (0..captures.len().ilog2())
            .map(|bit| lowering.column(format!("capture clocks[{bit}]")))
            .collect_vec();
        for (pin, level, rest) in resets {
            let late = lowering.column(format!("late {}", netlist.wire_name(pin)));
            lowering.reset_input(pin, [level, late], rest);
        }
        let chosen = |code: usize| {
            let bits = choice
                .iter()
                .zip(0..)
                .map(|(&net, bit)| Var(net).inverted_if(code >> bit & 1 == 0));
            Logic::gate(Op::And, bits)
        };
        let mut pulses = FxHashMap::default();
        for &pin in &self.clocks {
            let bit = clocks.iter().position(|&other| other == pin);
            let codes =
                captures.iter().positions(|group| bit.is_none_or(|bit| group >> bit & 1 == 1));
            let always = codes.clone().count() == captures.len();
            pulses.insert(
                pin,
                if always { Const(true) } else { Logic::gate(Op::Or, codes.map(chosen)) },
            );
        }
        let is_gated =
            |&(_, pin, gated): &(Register, Wire, bool)| gated || pulses[&pin] != Const(true);
        let flops =
            self.flops.iter().map(|it| (it.0, RegisterRole::ScanCell { gated: is_gated(it) }));
        let latches =
            self.open_latches.iter().map(|&latch| (Register::of(latch), RegisterRole::Transparent));
        // Drive the clock nets only if a cell reads them, since they would otherwise add faults.
        if self.flops.iter().any(is_gated) {
            self.clocks.iter().for_each(|pin| lowering.drive(*pin, &pulses[pin]));
        }
        lowering.registers(&flops.chain(latches).collect_vec());
        unseen.iter().for_each(|&pin| _ = lowering.port(pin));
        // A fault on the path of an enable makes its pad float or contend, which no test can rely on.
        let enable = |pad: &PadPorts| match pad.enable {
            Some(port) => (pad.output, lowering.level(port)),
            None => (pad.output, lowering.is_driven(pad.output)),
        };
        let enables: FxHashMap<_, _> = access.pads.iter().map(enable).collect();
        for &pin in outputs {
            // The tester compares a bidirectional pin only while the chip drives it.
            let is_compared = enables.get(&pin).cloned().unwrap_or(Const(true));
            if let Some(&level) = pads.get(&pin) {
                lowering.inout(pin, !is_compared.clone(), Var(level));
            }
            let value = lowering.port(pin) & is_compared;
            lowering.observe(&(value & Const(!access.unknown_outputs.contains(&pin))));
        }
        access.pads.iter().for_each(|pad| lowering.observe(&enables[&pad.output]));
        lowering.finish().map_err(|_| {
            let message = "in test mode a combinational loop is left, or a flip-flop's output reaches its own set or reset";
            Error::new(message, "undo any change to the test logic, and remove gates on the loop that a constant input blocks")
        })
    }
}
