//! A design as cells and wires: flat, but with enough of its hierarchy to write that back.

use std::ops::Range;

use super::{Bounds, Cell, CellId, Direction, Library, subscript, width};

/// One bit of a signal. Wires 0 and 1 are those constants.
pub type Wire = u32;

/// The scope of the top module.
pub const TOP: usize = 0;

#[derive(Clone, Debug)]
pub struct Signal {
    /// Empty for a wire that the source does not name, such as that of an open pin.
    pub name: String,
    pub scope: usize,
    pub bus: Option<Bounds>,
    first: Wire,
}

impl Signal {
    /// From the left.
    pub fn wires(&self) -> Range<Wire> {
        self.first..self.first + width(self.bus) as Wire
    }

    /// The wires of `[left:right]`, which must run the way that the bus does; or all of them.
    pub fn select(&self, bounds: Option<Bounds>) -> Option<Range<Wire>> {
        let Some((from, to)) = bounds else { return Some(self.wires()) };
        let (left, right) = self.bus?;
        let wire = |index: i32| {
            let within = (left.min(right)..=left.max(right)).contains(&index);
            within.then(|| self.first + left.abs_diff(index))
        };
        Some(wire(from)?..wire(to)? + 1).filter(|wires| !wires.is_empty())
    }

    /// Such as `[3]`, for one of its wires.
    pub fn subscript(&self, wire: Wire) -> String {
        subscript(self.bus, (wire - self.first) as usize)
    }
}

#[derive(Clone, Debug)]
pub struct Port {
    pub signal: usize,
    pub direction: Direction,
    /// What the parent connects to it; empty if nothing.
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
    /// Test logic, which carries no faults.
    pub added: bool,
    pub at: usize,
}

#[derive(Clone, Debug)]
pub struct Assign {
    pub target: Wire,
    pub source: Wire,
    pub at: usize,
}

#[derive(Clone, Debug)]
pub struct Netlist {
    pub library: Library,
    /// A parent comes before its children.
    pub scopes: Vec<Scope>,
    pub signals: Vec<Signal>,
    /// In file order, with each module's in the place of its instance.
    pub instances: Vec<Instance>,
    pub assigns: Vec<Assign>,
    /// The signal of each wire.
    owners: Vec<u32>,
}

impl Netlist {
    pub fn new(module: &str, library: Library) -> Self {
        let scopes = vec![Scope { module: module.into(), ..Scope::default() }];
        let (signals, instances, assigns, owners) = Default::default();
        let mut netlist = Self { library, scopes, signals, instances, assigns, owners };
        for constant in ["1'b0", "1'b1"] {
            netlist.add_wire(TOP, constant);
        }
        netlist
    }

    pub fn add_signal(&mut self, scope: usize, name: &str, bus: Option<Bounds>) -> usize {
        let (signal, first) = (self.signals.len(), self.owners.len() as Wire);
        self.signals.push(Signal { name: name.into(), scope, bus, first });
        self.owners.extend(std::iter::repeat_n(signal as u32, width(bus)));
        signal
    }

    pub fn add_wire(&mut self, scope: usize, name: &str) -> Wire {
        let signal = self.add_signal(scope, name, None);
        self.signals[signal].first
    }

    /// `name`, with as many `_` after it as make it new to the top module.
    pub fn unused_name(&self, name: &str) -> String {
        let signals = self.signals.iter().map(|it| (it.scope, &it.name));
        let instances = self.instances.iter().map(|it| (it.scope, &it.name));
        let used =
            signals.chain(instances).chain(self.scopes.iter().map(|it| (it.parent, &it.name)));
        let mut name = name.to_owned();
        while used.clone().any(|other| other == (TOP, &name)) {
            name.push('_');
        }
        name
    }

    /// A new input of the top module, named as near to `name` as is free.
    pub fn add_input(&mut self, name: &str) -> Wire {
        let wire = self.add_wire(TOP, &self.unused_name(name));
        self.expose(wire, Direction::Input);
        wire
    }

    /// Makes the signal of a wire of the top module a port.
    pub fn expose(&mut self, wire: Wire, direction: Direction) {
        let signal = self.owner(wire);
        self.scopes[TOP].ports.push(Port { signal, direction, outer: Vec::new() });
    }

    /// The index of a wire's signal.
    pub fn owner(&self, wire: Wire) -> usize {
        self.owners[wire as usize] as usize
    }

    pub fn wire_count(&self) -> usize {
        self.owners.len()
    }

    pub fn signal(&self, wire: Wire) -> &Signal {
        &self.signals[self.owner(wire)]
    }

    pub fn cell(&self, instance: usize) -> &Cell {
        &self.library.cells[self.instances[instance].cell]
    }

    /// The wire on a pin, which is named as a variable of the cell's functions.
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
    pub fn port(&self, name: &str) -> Range<Wire> {
        let mut signals = self.scopes[TOP].ports.iter().map(|port| &self.signals[port.signal]);
        signals.find(|signal| signal.name == name).map_or(0..0, Signal::wires)
    }

    /// Such as `alu/sum[3]`.
    pub fn wire_name(&self, wire: Wire) -> String {
        let signal = self.signal(wire);
        self.path(signal.scope, &signal.name) + &signal.subscript(wire)
    }

    /// Such as `alu/u12`. An unnamed instance goes by the net that it drives.
    pub fn instance_name(&self, instance: usize) -> String {
        let Instance { name, scope, pins, .. } = &self.instances[instance];
        match self.cell(instance).facing(Direction::Output).next() {
            Some(output) if name.is_empty() => self.wire_name(pins[output]),
            _ => self.path(*scope, name),
        }
    }

    /// Such as `alu/u12/A1`.
    pub fn pin_name(&self, instance: usize, pin: usize) -> String {
        let pins = &self.cell(instance).pins;
        let step =
            pins[..pin].iter().rev().take_while(|other| other.name == pins[pin].name).count();
        let index = subscript(pins[pin].bus, step);
        format!("{}/{}{index}", self.instance_name(instance), pins[pin].name)
    }

    /// A scope and those around it, innermost first, without the top.
    pub fn ancestry(&self, scope: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(scope), |&scope| Some(self.scopes[scope].parent))
            .take_while(|&scope| scope != TOP)
    }

    fn path(&self, scope: usize, name: &str) -> String {
        self.ancestry(scope)
            .fold(name.to_owned(), |path, scope| format!("{}/{path}", self.scopes[scope].name))
    }
}
