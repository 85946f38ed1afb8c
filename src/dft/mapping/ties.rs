//! Drives each constant of a netlist from a tie cell.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::circuit::Logic::{Const, Var};
use crate::circuit::{
    Assign, Cell, CellId, CellPin, Direction, Instance, Library, Netlist, Topology, Wire,
};
use crate::dft::insert::{Supplies, localise_as};

#[derive(Clone, Copy, Default)]
pub struct TieCounts {
    pub cells: usize,
    /// The constants that are left, because the library has no tie cell.
    pub untied: usize,
}

/// Gives each constant a tie cell of its own, from the usable cells of `library`, and brings the
/// supplies to every added cell. A constant stays if it feeds a power pin or an `inout` pin.
pub fn tie_constants(netlist: &mut Netlist, library: &Library) -> TieCounts {
    let mut tier = TieCells {
        parts: [false, true].map(|level| tie_cell(library, level)),
        inverter: library.gate(&!Var(0)).map(|(cell, _)| cell),
        supplies: Supplies::of(netlist),
        numbers: FxHashMap::default(),
        counts: TieCounts::default(),
    };
    let prefix = netlist.prefix.clone();
    let (assigned, others) = netlist.assigns.drain(..).partition(|it| it.source.is_constant());
    netlist.assigns = others;
    let assigned: Vec<Assign> = assigned;
    let [fixed, used] = fixed_and_used(netlist);

    for instance in 0..netlist.instances.len() {
        let Instance { name, scope, .. } = &netlist.instances[instance];
        // The cells of the codec and of the TAP are known by their names.
        let stems = ["codec_", "jtag_"].map(|part| format!("{prefix}{part}"));
        let site = (*scope, &**stems.iter().find(|&it| name.starts_with(it)).unwrap_or(&prefix));
        for pin in 0..netlist.instances[instance].pins.len() {
            let wire = netlist.wire(instance, pin as u32);
            if wire.is_constant() && !is_fixed(library, &netlist.cell(instance).pins[pin]) {
                netlist.instances[instance].pins[pin] = tier.drive(netlist, site, wire, None);
            }
        }
    }
    for scope in 0..netlist.scopes.len() {
        let site = (netlist.scopes[scope].parent, &*prefix);
        for index in 0..netlist.scopes[scope].ports.len() {
            let mut port = netlist.scopes[scope].ports[index].clone();
            for (inner, outer) in netlist.signals[port.signal].wires().zip(&mut port.outer) {
                if outer.is_constant() && !fixed.contains(&inner) {
                    *outer = tier.drive(netlist, site, *outer, None);
                }
            }
            netlist.scopes[scope].ports[index] = port;
        }
    }
    for assign in assigned.into_iter().filter(|it| used.contains(&it.target)) {
        let Assign { target, source, .. } = assign;
        let site = (netlist.signal(target).scope, &*prefix);
        if fixed.contains(&target) || tier.drive(netlist, site, source, Some(target)) == source {
            netlist.assigns.push(assign);
        }
    }
    // Insertion has given its ports the stem `p`, and may have routed the same supplies.
    localise_as(netlist, "supply");
    tier.counts
}

/// Whether a tie cell must not drive this pin.
fn is_fixed(library: &Library, pin: &CellPin) -> bool {
    pin.direction != Direction::Input || library.supply(&pin.name).is_some()
}

/// The wires that reach a pin which no tie cell may drive, and those that reach any pin or port.
fn fixed_and_used(netlist: &Netlist) -> [FxHashSet<Wire>; 2] {
    // Without the constants on submodules' ports, each of those has a net to itself.
    let mut apart = netlist.clone();
    for scope in 0..apart.scopes.len() {
        let mut ports = std::mem::take(&mut apart.scopes[scope].ports);
        let outer = ports.iter_mut().flat_map(|port| &mut port.outer);
        outer.filter(|it| it.is_constant()).for_each(|wire| *wire = apart.add_wire(scope, ""));
        apart.scopes[scope].ports = ports;
    }
    let topology = Topology::of(&apart);
    let (mut fixed, mut used) = (Vec::new(), Vec::new());
    for (index, instance) in netlist.instances.iter().enumerate() {
        fixed.extend(instance.supplies.iter().map(|it| it.1));
        for (pin, &wire) in netlist.cell(index).pins.iter().zip(&instance.pins) {
            if is_fixed(&netlist.library, pin) { &mut fixed } else { &mut used }.push(wire);
        }
    }
    let ports = netlist.scopes.iter().flat_map(|scope| &scope.ports);
    used.extend(ports.flat_map(|port| netlist.signals[port.signal].wires()).chain(fixed.clone()));
    [fixed, used].map(|wires| {
        let nets: FxHashSet<Wire> = wires.into_iter().map(|wire| topology.net(wire)).collect();
        netlist.wires().filter(|&wire| nets.contains(&topology.net(wire))).collect()
    })
}

/// The smallest cell with no input that gives `level`, and the pin that gives it.
fn tie_cell(library: &Library, level: bool) -> Option<(CellId, usize)> {
    let gives = |pin: &CellPin| !pin.may_share_net() && pin.function == Some(Const(level));
    let is_source = |cell: &Cell| cell.pins.iter().all(|it| it.direction == Direction::Output);
    let mut cells = library.usable().into_iter().filter(|&id| is_source(&library.cells[id]));
    cells.find_map(|id| Some((id, library.cells[id].pins.iter().position(gives)?)))
}

/// A scope, and the start of the names of the tie cells in it.
type TieSite<'a> = (usize, &'a str);

struct TieCells {
    parts: [Option<(CellId, usize)>; 2],
    inverter: Option<CellId>,
    supplies: Supplies,
    /// Each scope counts for itself, so that two instances of one module stay alike.
    numbers: FxHashMap<usize, usize>,
    counts: TieCounts,
}

impl TieCells {
    /// Drives `target`, or a new wire, to the level of `constant`. Returns that wire, or else
    /// `constant` if the library has no tie cell.
    fn drive(
        &mut self,
        netlist: &mut Netlist,
        site: TieSite,
        constant: Wire,
        target: Option<Wire>,
    ) -> Wire {
        let level = usize::from(constant == Wire::ONE);
        match (self.parts[level], self.parts[1 - level].zip(self.inverter)) {
            (Some(part), _) => self.place(netlist, site, part, None, target),
            (None, Some((part, inverter))) => {
                let opposite = self.place(netlist, site, part, None, None);
                let output = netlist.library.cells[inverter].pins.iter().position(CellPin::drives);
                let part = (inverter, output.expect("an inverter has an output"));
                self.place(netlist, site, part, Some(opposite), target)
            }
            (None, None) => {
                self.counts.untied += 1;
                constant
            }
        }
    }

    fn place(
        &mut self,
        netlist: &mut Netlist,
        (scope, stem): TieSite,
        (cell, output): (CellId, usize),
        input: Option<Wire>,
        target: Option<Wire>,
    ) -> Wire {
        let number = self.numbers.entry(scope).or_default();
        let name = format!("{stem}tie{number}");
        *number += 1;
        self.counts.cells += usize::from(input.is_none());
        let target = target.unwrap_or_else(|| netlist.add_wire(scope, &format!("{name}_n")));
        let wire = |pin| if pin == output { Some(target) } else { input };
        let pins = (0..netlist.library.cells[cell].pins.len()).map(wire);
        let pins = pins.map(|it| it.unwrap_or_else(|| netlist.add_wire(scope, ""))).collect();
        let supplies = self.supplies.connections(&netlist.library.cells[cell], scope);
        let tie = Instance { name, scope, cell, pins, supplies, ..Instance::default() };
        netlist.instances.push(Instance { added: true, ..tie });
        target
    }
}
