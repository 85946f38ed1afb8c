//! Turns the cells of a netlist into the gates of a [`Circuit`].

use rustc_hash::{FxHashMap, FxHashSet};

use super::Logic::{self, Const, Var};
use super::{Builder, Circuit, Direction, Flop, Loop, Net, Op, Origin, Pin, Signals, Sites, Wire};

/// How a flip-flop or a latch is seen. One that is given no role holds an unknown value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Loaded with a column, and always clocked. Set and reset act at the clock.
    Register,
    /// Loaded with a column. Set and reset act at once, and a `gated` one takes its data only if
    /// its clock pin is 1, which stands for a pulse.
    ScanCell { gated: bool },
    /// A latch that is open.
    Transparent,
}

/// The caller says what drives the ports and what each register is; the rest follows.
pub struct Lowering<'a> {
    signals: &'a Signals<'a>,
    builder: Builder,
    /// By net of the netlist.
    nets: Vec<Option<Net>>,
    /// Nets that something reads and whose drivers are yet to be lowered.
    open: Vec<Wire>,
    /// The buffers that input pins have to themselves.
    buffers: FxHashMap<(usize, u32), Net>,
    /// `None` where faults sit everywhere.
    sites: Option<Vec<(usize, Pin)>>,
    clock_tree: Vec<bool>,
    /// Pins of the scan path, by instance.
    pub scan_pins: FxHashSet<(usize, u32)>,
    factored: FxHashMap<*const Logic, Logic>,
}

impl<'a> Lowering<'a> {
    /// The nets that `spared` marks carry no faults, and nor do clock trees.
    pub fn new(signals: &'a Signals<'a>, spared: &[bool]) -> Self {
        let mut clock_tree = signals.clock_tree();
        clock_tree.iter_mut().zip(spared).for_each(|(mark, spared)| *mark |= spared);
        let netlist = signals.topology.netlist;
        let mapped =
            (0..netlist.instances.len()).any(|i| netlist.cell(i).origin == Origin::Liberty);
        Self {
            signals,
            builder: Builder::default(),
            nets: vec![None; netlist.wire_count()],
            open: Vec::new(),
            buffers: FxHashMap::default(),
            sites: mapped.then(Vec::new),
            clock_tree,
            scan_pins: FxHashSet::default(),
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
        self.nets[topology.net(wire) as usize] = Some(net);
        self.site(0, net, |_| topology.netlist.wire_name(wire));
    }

    /// Drives a port with a function of nets of the circuit. Ports are driven before all else.
    pub fn drive(&mut self, wire: Wire, logic: &Logic) {
        let net = self.claim(wire);
        self.define(net, logic);
    }

    pub fn output(&mut self, wire: Wire) {
        let mut net = self.net(wire);
        if self.sites.is_some() {
            net = self.buffer(net);
            self.site(usize::MAX, net, |signals| signals.topology.netlist.wire_name(wire));
        }
        self.builder.outputs.push(net);
    }

    /// Gives the registers their roles. Those that are loaded become flip-flops, in this order.
    pub fn registers(&mut self, roles: &[(usize, Role)]) {
        let netlist = self.signals.topology.netlist;
        let storage = |instance| netlist.cell(instance).storage.as_ref().expect("it is a register");
        let held: Vec<Net> = roles.iter().map(|&(instance, _)| self.held(instance)).collect();
        for (&(instance, role), held) in roles.iter().zip(held) {
            let storage = storage(instance);
            let data = self.function(instance, &storage.data);
            let forces =
                [&storage.clear, &storage.preset].map(|logic| self.function(instance, logic));
            let mut state = held;
            let next = match role {
                Role::Transparent => {
                    let logic = self.forced(data, &forces, storage.both);
                    self.define(held, &logic);
                    continue;
                }
                Role::Register => data,
                Role::ScanCell { gated } => {
                    if forces.iter().any(|force| *force != Const(false)) {
                        state = self.builder.net(netlist.instance_name(instance));
                        let logic = self.forced(Var(state), &forces, storage.both);
                        self.define(held, &logic);
                    }
                    let pulse =
                        if gated { self.function(instance, &storage.clock) } else { Const(true) };
                    Logic::mux(pulse, Var(state), data)
                }
            };
            let next = self.forced(next, &forces, storage.both);
            let next = self.gate(&next);
            self.builder.drive(state, Op::Source, false, Vec::new());
            self.builder.flops.push(Flop { state, next });
        }
    }

    /// Lowers the rest of the design, even what nothing reads: it has faults too.
    pub fn finish(mut self) -> Result<Circuit, Loop> {
        let netlist = self.signals.topology.netlist;
        for (instance, it) in netlist.instances.iter().enumerate().filter(|(_, it)| !it.added) {
            let cell = netlist.cell(instance);
            for (pin, &wire) in it.pins.iter().enumerate() {
                if self.is_site(instance, pin as u32) && cell.pins.iter().any(|pin| pin.drives()) {
                    match cell.pins[pin].direction {
                        Direction::Input if self.sites.is_some() => self.pin(instance, pin as u32),
                        Direction::Output => Var(self.net(wire)),
                        _ => continue,
                    };
                }
            }
        }
        while let Some(net) = self.open.pop() {
            self.lower(net);
        }
        if let Some(mut sites) = self.sites {
            sites.sort_by(|a, b| (a.0, &a.1.name).cmp(&(b.0, &b.1.name)));
            self.builder.sites = Sites::Pins(sites.into_iter().map(|(_, pin)| pin).collect());
        }
        self.builder.finish()
    }

    /// The circuit's net for a function of its nets.
    fn gate(&mut self, logic: &Logic) -> Net {
        if let Var(net) = logic {
            return *net;
        }
        let net = self.builder.net("");
        self.define(net, logic);
        net
    }

    fn define(&mut self, net: Net, logic: &Logic) {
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
        let (topology, target) = (self.signals.topology, self.net(net));
        if let (None, Some(level)) = (topology.function(net), self.signals.constant(net)) {
            return self.define(target, &Const(level));
        }
        let (mut high, mut low, mut shared) = (Vec::new(), Vec::new(), false);
        for at in topology.drivers(net) {
            let (pin, name) =
                (topology.pin(at), |s: &Signals| s.topology.netlist.pin_name(at.instance, at.pin));
            let value = match &pin.function {
                Some(function) => self.function(at.instance, function),
                None => Var(self.builder.net(name(self.signals))),
            };
            let own = if pin.shares() { self.builder.net("") } else { target };
            self.define(own, &value);
            if self.is_site(at.instance, at.pin as u32) && pin.function.is_some() {
                self.site(at.instance + 1, own, name);
            }
            if pin.shares() {
                let on = !self.function(at.instance, &pin.floats);
                high.push(on.clone() & Var(own));
                low.push(on & !Var(own));
                shared = true;
            }
        }
        if shared {
            let [high, low] = [high, low].map(|on| Var(self.gate(&Logic::gate(Op::Or, on))));
            // Known only while it is pulled one way and not the other.
            let unknown = Var(self.builder.net(""));
            self.define(target, &(high.clone() & !low.clone() | !(high ^ low) & unknown));
        }
    }

    /// `value`, unless a clear or a preset acts.
    fn forced(&mut self, value: Logic, [clear, preset]: &[Logic; 2], both: Option<bool>) -> Logic {
        let (clear, preset) = (clear.clone(), preset.clone());
        match (both, clear.clone() & preset.clone()) {
            (Some(true), _) => value & !clear | preset,
            (Some(false), _) | (_, Const(false)) => (value | preset) & !clear,
            (None, clash) => (value | preset) & !clear | clash & Var(self.builder.net("")),
        }
    }

    /// A function of an instance's pins, as one of the circuit's nets.
    fn function(&mut self, instance: usize, logic: &'a Logic) -> Logic {
        let is_primitive = self.signals.topology.netlist.cell(instance).origin == Origin::Primitive;
        let factored = self.factored.entry(logic);
        let logic =
            factored.or_insert_with(|| if is_primitive { logic.clone() } else { logic.factored() });
        // Constants first, so that an input which they cut off is never asked for.
        let netlist = self.signals.topology.netlist;
        let added = netlist.instances[instance].added;
        let logic = logic.substitute(&mut |pin| {
            let level = self.signals.constant(netlist.wire(instance, pin));
            level.filter(|_| added).map_or(Var(pin), Const)
        });
        logic.substitute(&mut |pin| self.pin(instance, pin))
    }

    fn pin(&mut self, instance: usize, pin: u32) -> Logic {
        let netlist = self.signals.topology.netlist;
        let net = self.net(netlist.wire(instance, pin));
        let is_input = netlist.cell(instance).pins[pin as usize].direction == Direction::Input;
        if self.sites.is_none() || !is_input || !self.is_site(instance, pin) {
            return Var(net);
        }
        if !self.buffers.contains_key(&(instance, pin)) {
            let own = self.buffer(net);
            self.buffers.insert((instance, pin), own);
            self.site(instance + 1, own, |_| netlist.pin_name(instance, pin as usize));
        }
        Var(self.buffers[&(instance, pin)])
    }

    /// Clock pins, clock trees and the scan path carry no faults here: the chain test finds those.
    fn is_site(&self, instance: usize, pin: u32) -> bool {
        let topology = self.signals.topology;
        let storage = topology.netlist.cell(instance).storage.as_ref();
        !topology.netlist.instances[instance].added
            && !self.scan_pins.contains(&(instance, pin))
            && !self.clock_tree[topology.net_at(instance, pin) as usize]
            && !storage.is_some_and(|storage| storage.clock.vars().contains(&pin))
    }

    /// Faults are listed by `rank`, which follows the file.
    fn site(&mut self, rank: usize, net: Net, name: impl FnOnce(&Signals) -> String) {
        if let Some(sites) = &mut self.sites {
            sites.push((rank, Pin { net, name: name(self.signals) }));
        }
    }

    /// The net of a register's state. Among primitive gates that is its output, with no buffer.
    fn held(&mut self, instance: usize) -> Net {
        let netlist = self.signals.topology.netlist;
        let cell = netlist.cell(instance);
        let state = netlist.wire(instance, cell.storage.as_ref().expect("it is a register").state);
        let net = match cell.facing(Direction::Output).next() {
            Some(output) if self.sites.is_none() => {
                self.claim(netlist.wire(instance, output as u32))
            }
            _ => self.builder.net(netlist.instance_name(instance)),
        };
        self.nets[state as usize] = Some(net);
        net
    }

    fn buffer(&mut self, net: Net) -> Net {
        let own = self.builder.net("");
        self.define(own, &Var(net));
        own
    }

    fn net(&mut self, wire: Wire) -> Net {
        let net = self.signals.topology.net(wire);
        self.nets[net as usize].unwrap_or_else(|| {
            self.open.push(net);
            self.claim(net)
        })
    }

    /// A new net for `wire`, which the caller will drive.
    fn claim(&mut self, wire: Wire) -> Net {
        let (topology, net) = (self.signals.topology, self.signals.topology.net(wire));
        *self.nets[net as usize].insert(self.builder.net(topology.netlist.wire_name(net)))
    }
}

/// The design under full scan with its pins reachable. Latches and black boxes are unknown.
pub fn full_scan(signals: &Signals) -> Circuit {
    let (topology, netlist) = (signals.topology, signals.topology.netlist);
    let (clock, data) = signals.reach(|_, _| true);
    let mut lowering = Lowering::new(signals, &[]);
    for &wire in &topology.inputs {
        let net = topology.net(wire) as usize;
        if data[net] || !clock[net] {
            lowering.input(wire);
        }
    }
    let flops = (0..netlist.instances.len()).filter(|&it| netlist.cell(it).flop().is_some());
    lowering.registers(&flops.map(|flop| (flop, Role::Register)).collect::<Vec<_>>());
    topology.outputs.iter().for_each(|&wire| lowering.output(wire));
    lowering.finish().expect("the topology has no loop, and every register breaks its path")
}
