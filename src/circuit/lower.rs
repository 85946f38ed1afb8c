//! Turns the cells of a netlist into the gates of a [`Circuit`].

use rustc_hash::{FxHashMap, FxHashSet};

use super::builder::Builder;
use super::cell::{CellOrigin, Direction};
use super::graph::{Circuit, Flop, Net, Op, Pin, Sites};
use super::logic::Logic::{self, Const, Var};
use super::netlist::{Register, Wire};
use super::signals::Signals;
use super::sort::Loop;
use super::topology::Terminal;
use crate::base::Id;

/// How a flip-flop or a latch is seen. One that is given no role holds an unknown value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RegisterRole {
    /// Loaded with a column, and always clocked. Set and reset act at the clock.
    Register,
    /// Loaded with a column. Set and reset act at once, and a `gated` one takes its data only if
    /// its clock pin is 1, which stands for a pulse.
    ScanCell { gated: bool },
    /// Loaded with a column, and takes its data whatever its clock, set and reset do.
    Data,
    /// A latch that is open.
    Transparent,
}

/// Where a circuit has its faults.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FaultSites {
    /// On every stem and fan-out branch.
    Nets,
    /// On the ports and pins of the design's own logic: not on clock trees, scan pins or test logic.
    LogicPins,
    AllPins,
}

/// Why the value of a net is not known.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unknown {
    State(Register),
    /// An output of a black box.
    Output(Terminal),
    /// Where a combinational loop is cut.
    Cut(Wire),
    Undriven(Wire),
    /// A three-state net while no driver is on, and while two disagree.
    Floating(Wire),
    Contention(Wire),
}

/// The caller says what drives the ports and what each register is; the rest follows.
pub struct Lowering<'a> {
    signals: &'a Signals<'a>,
    pub(super) builder: Builder,
    /// By net of the netlist.
    nets: Vec<Option<Net>>,
    /// Nets that something reads and whose drivers are yet to be lowered.
    open: Vec<Wire>,
    /// The buffers that input pins have to themselves.
    buffers: FxHashMap<(usize, u32), Net>,
    fault_sites: FaultSites,
    /// Each with its rank in the fault list.
    sites: Vec<(usize, Pin)>,
    /// By net: those that are no part of [`FaultSites::LogicPins`].
    pub clock_tree: Vec<bool>,
    /// Pins of the scan path, by instance.
    pub scan_pins: FxHashSet<(usize, u32)>,
    /// By instance: those that lose the inputs which their constant inputs cut off.
    pub folded: Vec<bool>,
    /// A stuck three-state output sets its whole net, on or off, if that has at most this many
    /// drivers. On any other net it counts only while it is on, since it would fight the rest.
    pub stuck_net_drivers: usize,
    /// The nets whose readers take an unknown value, so that no loop is left.
    pub cuts: FxHashSet<Wire>,
    /// What the drivers of each cut net give.
    pub(super) cut_values: Vec<(Wire, Net)>,
    pub(super) unknowns: Vec<(Net, Unknown)>,
    /// By net of an `inout`: when the tester drives it, and with what.
    testers: FxHashMap<Wire, [Logic<Net>; 2]>,
    /// By net of a set or reset pin: whether it acts only after the clock, and its resting level.
    late: FxHashMap<Wire, (Net, bool)>,
    factored: FxHashMap<*const Logic, Logic>,
}

impl<'a> Lowering<'a> {
    pub fn new(signals: &'a Signals<'a>, fault_sites: FaultSites) -> Self {
        let netlist = signals.topology.netlist;
        let is_spared = fault_sites != FaultSites::AllPins;
        Self {
            signals,
            builder: Builder::default(),
            nets: vec![None; netlist.wire_count()],
            open: Vec::new(),
            buffers: FxHashMap::default(),
            fault_sites,
            sites: Vec::new(),
            clock_tree: if is_spared { signals.clock_tree() } else { Vec::new() },
            scan_pins: FxHashSet::default(),
            folded: vec![false; netlist.instances.len()],
            stuck_net_drivers: 0,
            cuts: FxHashSet::default(),
            cut_values: Vec::new(),
            unknowns: Vec::new(),
            testers: FxHashMap::default(),
            late: FxHashMap::default(),
            factored: FxHashMap::default(),
        }
    }

    /// A column that is no pin of the netlist.
    pub fn column(&mut self, name: String) -> Net {
        let net = self.builder.net(name);
        self.builder.drive(net, Op::Source, false, Vec::new());
        self.builder.inputs.push(net);
        net
    }

    /// Makes an input port a column.
    pub fn input(&mut self, wire: Wire) {
        let topology = self.signals.topology;
        let net = self.column(topology.netlist.wire_name(wire));
        self.nets[topology.net(wire)] = Some(net);
        self.port_site(0, net, wire);
    }

    /// Drives an input port with a function of nets of the circuit. Ports come before all else.
    pub fn drive(&mut self, wire: Wire, logic: &Logic<Net>) {
        let net = self.claim(wire);
        self.define(net, logic);
        if self.fault_sites == FaultSites::AllPins {
            self.port_site(0, net, wire);
        }
    }

    /// Makes a set or reset port follow the column `level`. While the column `late` is 1, the port
    /// stays at `rest` until the clocks have pulsed, so that only the flip-flops see it act.
    pub fn reset_input(&mut self, wire: Wire, [level, late]: [Net; 2], rest: bool) {
        let net = self.claim(wire);
        self.define(net, &Var(level));
        self.port_site(0, net, wire);
        let is_late = self.gate(&(Var(late) & Var(level).inverted_if(rest)));
        self.late.insert(self.signals.topology.net(wire), (is_late, rest));
    }

    /// Makes the tester one more driver of an `inout`.
    pub fn inout(&mut self, wire: Wire, on: Logic<Net>, value: Logic<Net>) {
        self.testers.insert(self.signals.topology.net(wire), [on, value]);
    }

    /// Whether the chip drives a three-state net, whatever faults its drivers' pins have.
    pub fn is_driven(&mut self, wire: Wire) -> Logic<Net> {
        let (signals, topology) = (self.signals, self.signals.topology);
        let floats = |at: Terminal| signals.resolve(at.instance, &topology.pin(at).floats);
        let on = !Logic::gate(Op::And, topology.drivers(topology.net(wire)).map(floats));
        let on = on.substitute(&mut |root| Var(self.net(root)));
        Var(self.gate(&on))
    }

    /// The value on an output port.
    pub fn port(&mut self, wire: Wire) -> Logic<Net> {
        let topology = self.signals.topology;
        let mut net = self.before_clock(wire);
        // A fault on an `inout` also reaches the logic that reads it.
        let is_shared = self.testers.contains_key(&topology.net(wire));
        if self.fault_sites != FaultSites::Nets && !is_shared {
            net = self.buffer(net);
        }
        self.port_site(usize::MAX, net, wire);
        Var(net)
    }

    pub fn output(&mut self, wire: Wire) {
        let value = self.port(wire);
        self.observe(&value);
    }

    /// Makes an output of a function of nets of the circuit.
    pub fn observe(&mut self, logic: &Logic<Net>) {
        let net = self.gate(logic);
        self.builder.outputs.push(net);
    }

    /// Gives the registers their roles. Those that are loaded become flip-flops, in this order.
    pub fn registers(&mut self, roles: &[(Register, RegisterRole)]) {
        let netlist = self.signals.topology.netlist;
        let held: Vec<Net> = roles.iter().map(|&(register, _)| self.held(register)).collect();
        for (&(register, role), held) in roles.iter().zip(held) {
            let (instance, storage) = (register.instance, netlist.storage(register));
            let data = self.function(instance, &storage.data);
            let controls = [&storage.clear, &storage.preset];
            let forces = controls.map(|logic| self.function(instance, logic));
            let mut state = held;
            let next = match role {
                RegisterRole::Transparent => {
                    let logic = self.forced(data, &forces, storage.both);
                    self.define(held, &logic);
                    continue;
                }
                RegisterRole::Data => data,
                RegisterRole::Register => self.forced(data, &forces, storage.both),
                RegisterRole::ScanCell { gated } => {
                    if forces.iter().any(|force| *force != Const(false)) {
                        state = self.builder.net(netlist.register_name(register));
                        let early = [0, 1]
                            .map(|at| forces[at].clone() & !self.is_late(instance, controls[at]));
                        let logic = self.forced(Var(state), &early, storage.both);
                        self.define(held, &logic);
                    }
                    let pulse =
                        if gated { self.function(instance, &storage.clock) } else { Const(true) };
                    self.forced(Logic::mux(pulse, Var(state), data), &forces, storage.both)
                }
            };
            let next = self.gate(&next);
            self.builder.drive(state, Op::Source, false, Vec::new());
            self.builder.flops.push(Flop { state, next });
        }
    }

    /// Lowers the rest of the design, even what nothing reads: it has faults too.
    pub(super) fn lower_rest(&mut self) {
        let netlist = self.signals.topology.netlist;
        for (instance, it) in netlist.instances.iter().enumerate() {
            let cell = netlist.cell(instance);
            let is_logic = cell.is_black_box() || cell.pins.iter().any(|pin| pin.drives());
            if !is_logic && self.fault_sites != FaultSites::AllPins {
                continue;
            }
            for (pin, &wire) in it.pins.iter().enumerate() {
                let is_site = self.is_site(instance, pin as u32);
                if is_site && cell.pins[pin].drives() {
                    self.net(wire);
                } else if is_site && self.fault_sites != FaultSites::Nets {
                    self.pin(instance, pin as u32);
                }
            }
        }
        while let Some(net) = self.open.pop() {
            self.lower(net);
        }
    }

    pub fn finish(mut self) -> Result<Circuit, Loop> {
        self.lower_rest();
        if self.fault_sites != FaultSites::Nets {
            self.sites.sort_by(|a, b| (a.0, &a.1.name).cmp(&(b.0, &b.1.name)));
            self.builder.sites = Sites::Pins(self.sites.into_iter().map(|(_, pin)| pin).collect());
        }
        self.builder.finish()
    }

    /// The circuit's net for a function of its nets.
    fn gate(&mut self, logic: &Logic<Net>) -> Net {
        if let Var(net) = logic {
            return *net;
        }
        let net = self.builder.net("");
        self.define(net, logic);
        net
    }

    fn define(&mut self, net: Net, logic: &Logic<Net>) {
        let (logic, inverts) = match logic {
            Logic::Not(inner) => (&**inner, true),
            _ => (logic, false),
        };
        let (op, inverts, fanin) = match logic {
            Const(level) => (Op::Zero, *level, Vec::new()),
            Logic::Gate(op, terms) => (*op, inverts, terms.iter().map(|t| self.gate(t)).collect()),
            _ => (Op::And, inverts, vec![self.gate(logic)]),
        };
        self.builder.drive(net, op, inverts, fanin);
    }

    fn lower(&mut self, net: Wire) {
        let (topology, mut target) = (self.signals.topology, self.net(net));
        if let (None, Some(level)) = (topology.function(net), self.signals.constant(net)) {
            return self.define(target, &Const(level));
        }
        if topology.drivers(net).len() == 0 {
            let why = topology.register(net).map_or(Unknown::Undriven(net), Unknown::State);
            return self.unknowns.push((target, why));
        }
        if self.cuts.contains(&net) {
            self.unknowns.push((target, Unknown::Cut(net)));
            target = self.builder.net("");
            self.cut_values.push((net, target));
        }
        let mut switched = Vec::from_iter(self.testers.get(&net).cloned());
        for at in topology.drivers(net) {
            let (pin, name) = (topology.pin(at), || topology.netlist.pin_name(at.instance, at.pin));
            let value = match &pin.function {
                Some(function) => self.function(at.instance, function),
                None => self.unknown(name(), Unknown::Output(at)),
            };
            let own = if pin.shares() { self.builder.net("") } else { target };
            self.define(own, &value);
            if self.is_site(at.instance, at.pin as u32) {
                let sets_net = topology.drivers(net).len() <= self.stuck_net_drivers;
                self.site(at.instance + 1, if sets_net { target } else { own }, name);
            }
            if pin.shares() {
                switched.push([!self.function(at.instance, &pin.floats), Var(own)]);
            }
        }
        if topology.drivers(net).any(|at| topology.pin(at).shares()) {
            let [high, low] = [false, true].map(|low| {
                let pulls = switched.iter().cloned().map(|[on, value]| on & value.inverted_if(low));
                Var(self.gate(&Logic::gate(Op::Or, pulls)))
            });
            // Known only while it is pulled one way and not the other.
            let [floating, contention] = [Unknown::Floating(net), Unknown::Contention(net)]
                .map(|why| self.unknown(String::new(), why));
            self.define(
                target,
                &((high.clone() | !low.clone() & floating) & (!low | high & contention)),
            );
        }
    }

    fn unknown(&mut self, name: String, why: Unknown) -> Logic<Net> {
        let net = self.builder.net(name);
        self.unknowns.push((net, why));
        Var(net)
    }

    /// `value`, unless a clear or a preset acts.
    fn forced(
        &mut self,
        value: Logic<Net>,
        [clear, preset]: &[Logic<Net>; 2],
        both: Option<bool>,
    ) -> Logic<Net> {
        let (clear, preset) = (clear.clone(), preset.clone());
        match (both, clear.clone() & preset.clone()) {
            (Some(true), _) => value & !clear | preset,
            (Some(false), _) | (_, Const(false)) => (value | preset) & !clear,
            (None, clash) => (value | preset) & !clear | clash & Var(self.builder.net("")),
        }
    }

    /// A function of an instance's pins, as one of the circuit's nets.
    pub(super) fn function(&mut self, instance: usize, logic: &'a Logic) -> Logic<Net> {
        let netlist = self.signals.topology.netlist;
        let is_primitive = netlist.cell(instance).origin == CellOrigin::Primitive;
        let factored = self.factored.entry(logic);
        let logic =
            factored.or_insert_with(|| if is_primitive { logic.clone() } else { logic.factored() });
        // Constants first, so that an input which they cut off is never asked for.
        let logic = logic.substitute(&mut |pin| {
            let level = self.signals.constant(netlist.wire(instance, pin));
            level.filter(|_| self.folded[instance]).map_or(Var(pin), Const)
        });
        logic.substitute(&mut |pin| self.pin(instance, pin))
    }

    pub(super) fn pin(&mut self, instance: usize, pin: u32) -> Logic<Net> {
        if let Some(&own) = self.buffers.get(&(instance, pin)) {
            return Var(own);
        }
        let netlist = self.signals.topology.netlist;
        let wire = netlist.wire(instance, pin);
        let net = if self.carries_reset(instance, pin) {
            self.net(wire)
        } else {
            self.before_clock(wire)
        };
        let is_input = netlist.cell(instance).pins[pin as usize].direction == Direction::Input;
        if self.fault_sites == FaultSites::Nets || !is_input || !self.is_site(instance, pin) {
            return Var(net);
        }
        let own = self.buffer(net);
        self.buffers.insert((instance, pin), own);
        self.site(instance + 1, own, || netlist.pin_name(instance, pin as usize));
        Var(own)
    }

    /// Whether a pin is a flip-flop's set or reset, or passes one on as a buffer does.
    fn carries_reset(&self, instance: usize, pin: u32) -> bool {
        let netlist = self.signals.topology.netlist;
        let (cell, wires) = (netlist.cell(instance), &netlist.instances[instance].pins);
        let root = self.signals.literal(wires[pin as usize]).0;
        let passes = |output: usize| self.signals.literal(wires[output]).0 == root;
        let mut controls = cell.storage.iter().flat_map(|it| [&it.clear, &it.preset]);
        self.late.contains_key(&root)
            && (cell.is_flop() && controls.any(|control| control.vars().contains(&pin))
                || cell.facing(Direction::Output).any(passes))
    }

    /// The value of `wire` when the clocks pulse, at which time a late reset still rests.
    fn before_clock(&mut self, wire: Wire) -> Net {
        let (net, (root, inverted)) = (self.net(wire), self.signals.literal(wire));
        match self.late.get(&root) {
            Some(&(late, rest)) if rest ^ inverted => self.gate(&(Var(net) | Var(late))),
            Some(&(late, _)) => self.gate(&(Var(net) & !Var(late))),
            None => net,
        }
    }

    /// Whether a flip-flop's set or reset acts only after the clock.
    fn is_late(&self, instance: usize, control: &Logic) -> Logic<Net> {
        let root = self.signals.resolve(instance, control).literal();
        root.and_then(|(root, _)| self.late.get(&root)).map_or(Const(false), |late| Var(late.0))
    }

    fn is_site(&self, instance: usize, pin: u32) -> bool {
        let topology = self.signals.topology;
        let cell = topology.netlist.cell(instance);
        if self.fault_sites == FaultSites::AllPins {
            return !matches!(cell.origin, CellOrigin::Codec | CellOrigin::Physical);
        }
        !topology.netlist.instances[instance].added
            && !self.scan_pins.contains(&(instance, pin))
            && !self.clock_tree[topology.net_at(instance, pin)]
            && !cell.storage.iter().any(|storage| storage.clock.vars().contains(&pin))
    }

    /// Faults are listed by `rank`, which follows the file.
    fn site(&mut self, rank: usize, net: Net, name: impl FnOnce() -> String) {
        if self.fault_sites != FaultSites::Nets {
            self.sites.push((rank, Pin { net, name: name() }));
        }
    }

    fn port_site(&mut self, rank: usize, net: Net, port: Wire) {
        let netlist = self.signals.topology.netlist;
        self.site(rank, net, || netlist.port_name(port));
    }

    /// The net of a register's state. Among primitive gates that is its output, with no buffer.
    fn held(&mut self, register: Register) -> Net {
        let netlist = self.signals.topology.netlist;
        let cell = netlist.cell(register.instance);
        let net = match cell.facing(Direction::Output).next() {
            Some(output)
                if self.fault_sites == FaultSites::Nets
                    && cell.origin == CellOrigin::Behavioural =>
            {
                self.claim(netlist.wire(register.instance, output as u32))
            }
            _ => self.builder.net(netlist.register_name(register)),
        };
        self.nets[netlist.state(register)] = Some(net);
        net
    }

    fn buffer(&mut self, net: Net) -> Net {
        let own = self.builder.net("");
        self.define(own, &Var(net));
        own
    }

    fn net(&mut self, wire: Wire) -> Net {
        let net = self.signals.topology.net(wire);
        self.nets[net].unwrap_or_else(|| {
            self.open.push(net);
            self.claim(net)
        })
    }

    /// A new net for `wire`, which the caller will drive.
    fn claim(&mut self, wire: Wire) -> Net {
        let (topology, net) = (self.signals.topology, self.signals.topology.net(wire));
        let name = match topology.register(net) {
            Some(register) => topology.netlist.register_name(register),
            None => topology.netlist.wire_name(net),
        };
        *self.nets[net].insert(self.builder.net(name))
    }
}

/// The design under full scan with its pins reachable. Latches, black boxes and combinational
/// loops are unknown.
pub fn full_scan(signals: &Signals) -> Circuit {
    let (topology, netlist) = (signals.topology, signals.topology.netlist);
    let (clock, data) = signals.reach(|_, _| true);
    let sites = if netlist.is_mapped() { FaultSites::LogicPins } else { FaultSites::Nets };
    let mut lowering = Lowering::new(signals, sites);
    lowering.cuts.extend(&topology.cuts);
    for &wire in &topology.inputs {
        let net = topology.net(wire).index();
        if data[net] || !clock[net] {
            lowering.input(wire);
        }
    }
    lowering
        .registers(&netlist.flops().map(|flop| (flop, RegisterRole::Register)).collect::<Vec<_>>());
    topology.outputs.iter().for_each(|&wire| lowering.output(wire));
    lowering.finish().expect("every loop is cut, and every register breaks its path")
}
