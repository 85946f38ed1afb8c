//! A design as cells and wires. It is flat, but keeps enough hierarchy to write that back.

use super::cell::{Bounds, Cell, CellOrigin, Direction, Storage, subscript, width};
use super::library::{CellId, Library};
use super::names::{ScopedName, path};
use crate::base::{Id, Ids};

index_type! {
    /// One bit of a signal. Wires 0 and 1 are the constants 0 and 1.
    Wire
}

impl Wire {
    pub const ZERO: Self = Self(0);
    pub const ONE: Self = Self(1);

    pub fn is_constant(self) -> bool {
        self <= Self::ONE
    }
}

impl From<bool> for Wire {
    fn from(level: bool) -> Self {
        Self(level.into())
    }
}

/// The scope of the top module.
pub const TOP: usize = 0;

/// The start of the name of every cell and net that is added to a design.
pub const PREFIX: &str = "cubepress_";

/// A latch, a flip-flop, or one bit of a multi-bit flip-flop.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Register {
    pub instance: usize,
    pub bit: usize,
}

impl Register {
    /// The register of an instance that stores one bit.
    pub fn of(instance: usize) -> Self {
        Self { instance, bit: 0 }
    }
}

#[derive(Clone, Debug)]
pub struct Signal {
    /// Empty for a wire that the source does not name, such as that of an open pin.
    pub name: String,
    pub scope: usize,
    pub bus: Option<Bounds>,
    first: Wire,
}

impl Signal {
    /// Its wires, from the left bound.
    pub fn wires(&self) -> Ids<Wire> {
        Wire::range(self.first.index()..self.first.index() + width(self.bus))
    }

    /// The wires of `[left:right]`, which must run in the bus's direction. `None` selects all.
    pub fn select(&self, bounds: Option<Bounds>) -> Option<Ids<Wire>> {
        let Some((from, to)) = bounds else { return Some(self.wires()) };
        let (left, right) = self.bus?;
        let wire = |index: i32| {
            let within = (left.min(right)..=left.max(right)).contains(&index);
            within.then(|| self.first.index() + left.abs_diff(index) as usize)
        };
        Some(Wire::range(wire(from)?..wire(to)? + 1)).filter(|wires| !wires.is_empty())
    }

    /// The subscript of one of its wires, such as `[3]`.
    pub fn subscript(&self, wire: Wire) -> String {
        subscript(self.bus, wire.index() - self.first.index())
    }
}

#[derive(Clone, Debug)]
pub struct Port {
    pub signal: usize,
    pub direction: Direction,
    /// The wires that the parent connects to it. Empty if it is unconnected.
    pub outer: Vec<Wire>,
}

/// One instance of a module.
#[derive(Clone, Debug, Default)]
pub struct Scope {
    pub module: String,
    pub name: String,
    pub parent: usize,
    pub ports: Vec<Port>,
    /// Its byte offset in the source.
    pub at: usize,
}

#[derive(Clone, Debug, Default)]
pub struct Instance {
    /// Empty for an unnamed gate.
    pub name: String,
    pub scope: usize,
    pub cell: CellId,
    /// One for each pin of the cell.
    pub pins: Vec<Wire>,
    /// Power pins by name.
    pub supplies: Vec<(Box<str>, Wire)>,
    /// Source text that is written back: `(* keep *)` and `#(.DEPTH(8))`.
    pub attributes: Box<str>,
    pub parameters: Box<str>,
    /// Whether it is test logic, which is not in the design's own fault list.
    pub added: bool,
    pub at: usize,
}

#[derive(Clone, Debug)]
pub struct Assign {
    pub target: Wire,
    pub source: Wire,
    /// Whether it is a `tran`, which also conducts the other way.
    pub is_switch: bool,
    pub at: usize,
}

impl Assign {
    pub fn new(target: Wire, source: Wire) -> Self {
        Self { target, source, is_switch: false, at: 0 }
    }
}

#[derive(Clone, Debug)]
pub struct Netlist {
    pub library: Library,
    /// A parent comes before its children.
    pub scopes: Vec<Scope>,
    pub signals: Vec<Signal>,
    /// In file order. A submodule's instances come where the submodule is instantiated.
    pub instances: Vec<Instance>,
    pub assigns: Vec<Assign>,
    /// The wires with a pull-up or a pull-down, and the level that each takes when it floats.
    pub pulls: Vec<(Wire, bool)>,
    /// [`PREFIX`], made longer if the design has names that start with it.
    pub prefix: String,
    /// The ports of the design that carry test signals, by the signal's name, each from its MSB.
    pub shared_ports: Vec<(String, Vec<Wire>)>,
    /// The ports that stand for nets inside the chip, and so are not fault sites.
    pub inner_ports: Vec<Wire>,
    /// The signal of each wire.
    owners: Vec<u32>,
}

impl Netlist {
    pub fn new(module: &str, library: Library) -> Self {
        let scopes = vec![Scope { module: module.into(), ..Scope::default() }];
        let (signals, instances, assigns, pulls, owners) = Default::default();
        let (prefix, shared_ports, inner_ports) = (PREFIX.into(), Vec::new(), Vec::new());
        let mut netlist = Self {
            library,
            scopes,
            signals,
            instances,
            assigns,
            pulls,
            prefix,
            shared_ports,
            inner_ports,
            owners,
        };
        for constant in ["1'b0", "1'b1"] {
            netlist.add_wire(TOP, constant);
        }
        netlist
    }

    /// Lengthens the prefix of added names until no name of the netlist starts with it.
    pub fn free_prefix(&mut self) {
        while self.names().any(|(_, name)| name.starts_with(&self.prefix)) {
            self.prefix.push('_');
        }
    }

    /// Frees the room that the large tables took to grow.
    pub fn shrink_to_fit(&mut self) {
        self.instances.shrink_to_fit();
        self.signals.shrink_to_fit();
        self.scopes.shrink_to_fit();
        self.assigns.shrink_to_fit();
        self.owners.shrink_to_fit();
    }

    pub fn add_signal(&mut self, scope: usize, name: &str, bus: Option<Bounds>) -> usize {
        let (signal, first) = (self.signals.len(), Wire::new(self.owners.len()));
        self.signals.push(Signal { name: name.into(), scope, bus, first });
        self.owners.extend(std::iter::repeat_n(signal as u32, width(bus)));
        signal
    }

    pub fn add_wire(&mut self, scope: usize, name: &str) -> Wire {
        let signal = self.add_signal(scope, name, None);
        self.signals[signal].first
    }

    /// The name of every signal and instance, with the scope that declares it.
    pub fn names(&self) -> impl Iterator<Item = (usize, &str)> {
        let signals = self.signals.iter().map(|it| (it.scope, &*it.name));
        let instances = self.instances.iter().map(|it| (it.scope, &*it.name));
        signals.chain(instances).chain(self.scopes.iter().map(|it| (it.parent, &*it.name)))
    }

    /// The name of every module and cell that the design uses.
    pub fn module_names(&self) -> impl Iterator<Item = &str> {
        let cells = self.instances.iter().map(|it| &*self.library.cells[it.cell].name);
        self.scopes.iter().map(|scope| &*scope.module).chain(cells)
    }

    /// Appends `_` to `name` until no module or cell of the design has that name.
    pub fn unused_module_name(&self, mut name: String) -> String {
        while self.module_names().any(|taken| taken == name) {
            name.push('_');
        }
        name
    }

    /// Appends `_` to `name` until nothing in the top module has that name.
    pub fn unused_name(&self, name: &str) -> String {
        let mut name = name.to_owned();
        while self.names().any(|other| other == (TOP, &name)) {
            name.push('_');
        }
        name
    }

    /// Adds an input to the top module, called `name` or the nearest unused name.
    pub fn add_input(&mut self, name: &str) -> Wire {
        let wire = self.add_wire(TOP, &self.unused_name(name));
        self.expose(wire, Direction::Input);
        wire
    }

    /// Makes the signal that contains `wire` a port of the top module.
    pub fn expose(&mut self, wire: Wire, direction: Direction) {
        let signal = self.owner(wire);
        self.scopes[TOP].ports.push(Port { signal, direction, outer: Vec::new() });
    }

    /// Makes the port that contains `wire` a plain wire of the top module.
    pub fn conceal(&mut self, wire: Wire) {
        let signal = self.owner(wire);
        self.scopes[TOP].ports.retain(|port| port.signal != signal);
    }

    /// The index of a wire's signal.
    pub fn owner(&self, wire: Wire) -> usize {
        self.owners[wire] as usize
    }

    pub fn wire_count(&self) -> usize {
        self.owners.len()
    }

    pub fn wires(&self) -> Ids<Wire> {
        Wire::range(0..self.owners.len())
    }

    pub fn signal(&self, wire: Wire) -> &Signal {
        &self.signals[self.owner(wire)]
    }

    pub fn cell(&self, instance: usize) -> &Cell {
        &self.library.cells[self.instances[instance].cell]
    }

    /// Whether it has library cells, and not only Verilog gate primitives.
    pub fn is_mapped(&self) -> bool {
        self.instances.iter().any(|it| self.library.cells[it.cell].origin == CellOrigin::Library)
    }

    /// Every latch and flip-flop, in file order.
    pub fn registers(&self) -> impl Iterator<Item = Register> + Clone {
        (0..self.instances.len()).flat_map(|instance| {
            (0..self.cell(instance).storage.len()).map(move |bit| Register { instance, bit })
        })
    }

    pub fn flops(&self) -> impl Iterator<Item = Register> + Clone {
        self.registers().filter(|&register| !self.storage(register).is_latch)
    }

    pub fn storage(&self, register: Register) -> &Storage {
        &self.cell(register.instance).storage[register.bit]
    }

    /// The internal wire that holds a register's state.
    pub fn state(&self, register: Register) -> Wire {
        self.wire(register.instance, self.storage(register).state)
    }

    /// Such as `alu/carry`, or `alu/pair[1]` for a bit of a multi-bit cell.
    pub fn register_name(&self, register: Register) -> String {
        self.full(&self.scoped_register(register))
    }

    pub(super) fn scoped_register(&self, Register { instance, bit }: Register) -> ScopedName {
        let name = self.scoped_instance(instance);
        if self.cell(instance).storage.len() == 1 {
            return name;
        }
        ScopedName::new(name.scope as usize, &name.local, &format!("[{bit}]"))
    }

    /// The wire on a pin. `pin` is also that pin's variable in the cell's functions.
    pub fn wire(&self, instance: usize, pin: u32) -> Wire {
        self.instances[instance].pins[pin as usize]
    }

    /// Each bit of the top module's ports, in the order of its header.
    pub fn port_bits(&self) -> impl Iterator<Item = (Wire, Direction)> {
        self.scopes[TOP]
            .ports
            .iter()
            .flat_map(|port| self.signals[port.signal].wires().map(|wire| (wire, port.direction)))
    }

    /// The wires of the top module's port of this name, from the left; none if it has no such port.
    pub fn port(&self, name: &str) -> Ids<Wire> {
        let mut signals = self.scopes[TOP].ports.iter().map(|port| &self.signals[port.signal]);
        signals.find(|signal| signal.name == name).map_or(Wire::range(0..0), Signal::wires)
    }

    /// The ports of the design that carry this test signal, unless it has a port of its own.
    pub fn shared_port(&self, signal: &str) -> Option<&[Wire]> {
        self.shared_ports.iter().find(|it| it.0 == signal).map(|it| &it.1[..])
    }

    /// The port bits that carry a test signal, from its MSB: shared ones, or else its own.
    pub fn test_port(&self, signal: &str) -> std::vec::IntoIter<Wire> {
        self.shared_port(signal).map_or_else(|| self.port(signal).collect(), Vec::from).into_iter()
    }

    /// Such as `alu/sum[3]`.
    pub fn wire_name(&self, wire: Wire) -> String {
        self.full(&self.scoped_wire(wire))
    }

    pub(super) fn scoped_wire(&self, wire: Wire) -> ScopedName {
        let signal = self.signal(wire);
        ScopedName::new(signal.scope, &signal.name, &signal.subscript(wire))
    }

    /// A port's name as a fault site. A one-bit bus has no `[0]`, as some tools make it a scalar.
    pub fn port_name(&self, wire: Wire) -> String {
        let signal = self.signal(wire);
        if signal.bus == Some((0, 0)) { signal.name.clone() } else { self.wire_name(wire) }
    }

    /// A path such as `alu/u12`. An unnamed instance is named after the net that it drives.
    pub fn instance_name(&self, instance: usize) -> String {
        self.full(&self.scoped_instance(instance))
    }

    /// The parts of that path, from the top.
    pub fn instance_path(&self, instance: usize) -> Vec<&str> {
        let Instance { name, scope, .. } = &self.instances[instance];
        let scopes = self.ancestry(*scope).map(|scope| &*self.scopes[scope].name);
        let mut path: Vec<_> = std::iter::once(&**name).chain(scopes).collect();
        path.reverse();
        path
    }

    fn scoped_instance(&self, instance: usize) -> ScopedName {
        let Instance { name, scope, pins, .. } = &self.instances[instance];
        match name.is_empty().then(|| self.cell(instance).facing(Direction::Output).next()) {
            Some(Some(output)) => self.scoped_wire(pins[output]),
            _ => ScopedName::new(*scope, name, ""),
        }
    }

    /// Such as `alu/u12/A1`.
    pub fn pin_name(&self, instance: usize, pin: usize) -> String {
        let cell = self.cell(instance);
        let index =
            if cell.pins[pin].bus == Some((0, 0)) { String::new() } else { cell.subscript(pin) };
        [&self.instance_name(instance), "/", &cell.pins[pin].name, &index].concat()
    }

    /// A scope and its ancestors, innermost first, without the top.
    pub fn ancestry(&self, scope: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(scope), |&scope| Some(self.scopes[scope].parent))
            .take_while(|&scope| scope != TOP)
    }

    /// The hierarchical path of `name` in `scope`.
    pub fn path(&self, scope: usize, name: &str) -> String {
        path(scope, name, |scope| (self.scopes[scope].parent, &self.scopes[scope].name))
    }

    fn full(&self, name: &ScopedName) -> String {
        self.path(name.scope as usize, &name.local)
    }
}
