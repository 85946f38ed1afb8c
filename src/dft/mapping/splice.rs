//! Puts the cells of a mapped module in place of its instance.

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::aliases::{join_added_wires, take_added_assigns};
use crate::circuit::Logic::Var;
use crate::circuit::{Assign, CellId, Direction, Instance, Library, Netlist, Topology, Wire};
use crate::dft::insert::Supplies;

/// The mapped cells join the module of the instance. A module of their own would need ports for
/// the supplies, and an `assign` wherever an input passes straight through.
pub struct Splicer<'a> {
    before: Topology<'a>,
    netlist: Netlist,
    supplies: Supplies,
    replaced: FxHashSet<usize>,
}

impl<'a> Splicer<'a> {
    pub fn new(chip: &'a Netlist) -> Self {
        let (before, supplies) = (Topology::of(chip), Supplies::of(chip));
        Self { before, netlist: chip.clone(), supplies, replaced: FxHashSet::default() }
    }

    /// `module` is flat, and its library is the chip's with some cells banned. The names of the
    /// new cells and nets start with that of the instance.
    pub fn replace(&mut self, instance: usize, module: &Netlist) {
        let (chip, inside) = (self.before.netlist, Topology::of(module));
        let Instance { name, scope, pins, .. } = &chip.instances[instance];
        let described = &chip.cell(instance).pins;
        let ports = described.iter().map(|pin| &pin.name).dedup().flat_map(|it| module.port(it));
        let ends = described.iter().zip(pins).zip_eq(ports);
        let ends = ends.map(|((pin, &outer), inner)| (pin.drives(), outer, inside.net(inner)));
        // Of the ports on one net, the first gives it its name: an input, or an output that is read.
        let ends = ends.sorted_by_key(|&(drives, outer, _)| (drives, !self.before.is_read(outer)));
        let mut wires: FxHashMap<Wire, Wire> =
            [Wire::ZERO, Wire::ONE].into_iter().map(|it| (it, it)).collect();
        let mut copies = Vec::new();
        for (_, outer, net) in ends {
            let source = *wires.entry(net).or_insert(outer);
            copies
                .extend((source != outer && self.before.is_read(outer)).then_some((outer, source)));
        }

        let mut names = (0..).map(|number| format!("{name}_u{number}"));
        for cell in &module.instances {
            let mut pins = Vec::new();
            for net in cell.pins.iter().map(|&wire| inside.net(wire)) {
                let is_open = inside.loads(net).len() == 0;
                let net_name =
                    if is_open { String::new() } else { format!("{name}_n{}", wires.len()) };
                let new = || self.netlist.add_wire(*scope, &net_name);
                pins.push(*wires.entry(net).or_insert_with(new));
            }
            self.place(names.next(), *scope, cell.cell, pins);
        }
        for (target, source) in copies {
            self.buffer(Assign::new(target, source), names.next(), &module.library);
        }
        self.replaced.insert(instance);
    }

    /// The netlist has yet to get its [tie cells](super::tie_constants).
    pub fn finish(mut self, library: &Library) -> Netlist {
        let mut kept = (0..).map(|instance| !self.replaced.contains(&instance));
        self.netlist.instances.retain(|_| kept.next() == Some(true));
        join_added_wires(&mut self.netlist);
        for (number, assign) in take_added_assigns(&mut self.netlist).into_iter().enumerate() {
            self.buffer(assign, Some(format!("{}buffer{number}", self.netlist.prefix)), library);
        }
        self.netlist
    }

    /// Adds a buffer of `library` that does what `assign` does. A constant keeps its `assign`.
    fn buffer(&mut self, assign: Assign, name: Option<String>, library: &Library) {
        let Assign { target, source, .. } = assign;
        let Some((cell, _)) = library.gate(&Var(0)).filter(|_| !source.is_constant()) else {
            return self.netlist.assigns.push(assign);
        };
        let wire = |way| if way == Direction::Input { source } else { target };
        let pins = library.cells[cell].pins.iter().map(|it| wire(it.direction)).collect();
        self.place(name, self.netlist.signal(target).scope, cell, pins);
    }

    fn place(&mut self, name: Option<String>, scope: usize, cell: CellId, pins: Vec<Wire>) {
        let name = name.expect("the names never end");
        let supplies = self.supplies.connections(&self.netlist.library.cells[cell], scope);
        let added = Instance { name, scope, cell, pins, supplies, ..Instance::default() };
        self.netlist.instances.push(Instance { added: true, ..added });
    }
}
