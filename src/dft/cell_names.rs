//! The names by which a timing exception may refer to scan cells.

use rustc_hash::FxHashMap;
use wildmatch::WildMatch;

use super::access::{Access, ScanCellSite};
use crate::circuit::{Netlist, Signals, Topology, Wire};

/// The scan cells that each name stands for, which may be none.
#[derive(Default)]
pub struct NameTable(FxHashMap<String, Vec<usize>>);

#[derive(Default)]
pub struct CellNames {
    /// A flip-flop's instance stands for all of its bits.
    pub instances: NameTable,
    /// A net stands for the flip-flop that drives it, also through buffers and inverters.
    pub nets: NameTable,
    /// A port stands for its wrapper cell.
    pub ports: NameTable,
    /// A clock pin stands for all the cells that it clocks.
    pub clocks: NameTable,
}

impl NameTable {
    /// The cells of all names that match `pattern`, or `None` if no name does.
    pub fn find(&self, pattern: &str) -> Option<Vec<usize>> {
        let pattern = dotted(pattern);
        if !pattern.contains(['*', '?']) {
            return self.0.get(&pattern).cloned();
        }
        let glob = WildMatch::new(&pattern);
        let mut found = self.0.iter().filter(|(name, _)| glob.matches(name)).peekable();
        found.peek().is_some().then(|| found.flat_map(|(_, cells)| cells).copied().collect())
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    fn add(&mut self, name: &str, cells: &[usize]) {
        self.0.entry(dotted(name)).or_default().extend(cells);
    }

    /// A bit of a bus also goes by the name of the whole bus.
    fn add_wire(&mut self, netlist: &Netlist, wire: Wire, cells: &[usize]) {
        let name = netlist.wire_name(wire);
        self.add(&name, cells);
        if let Some((bus, _)) = name.rsplit_once('[').filter(|_| name.ends_with(']')) {
            self.add(bus, cells);
        }
    }
}

impl CellNames {
    pub(super) fn new(netlist: &Netlist, access: &Access) -> Self {
        let (mut names, mut by_instance) = (Self::default(), FxHashMap::<_, Vec<_>>::default());
        netlist.port_bits().for_each(|(port, _)| names.ports.add_wire(netlist, port, &[]));
        for (cell, &(site, clock)) in access.cells.iter().enumerate() {
            names.clocks.add_wire(netlist, clock, &[cell]);
            match site {
                ScanCellSite::Flop(flop) => {
                    by_instance.entry(flop.instance).or_default().push(cell)
                }
                ScanCellSite::Input(port) | ScanCellSite::Output(port) => {
                    names.ports.add_wire(netlist, port, &[cell])
                }
            }
        }
        for flop in access.flops() {
            for name in [netlist.instance_name(flop.instance), netlist.register_name(flop)] {
                names.instances.add(&name, &by_instance[&flop.instance]);
            }
        }
        let topology = Topology::of(netlist);
        let signals = Signals::new(&topology, &[]);
        for wire in netlist.wires().filter(|&wire| !netlist.signal(wire).name.is_empty()) {
            let register = topology.register(signals.literal(wire).0);
            if let Some(cells) = register.and_then(|it| by_instance.get(&it.instance)) {
                names.nets.add_wire(netlist, wire, cells);
            }
        }
        names
    }
}

/// Flattening joins the parts of a path with dots or with slashes, so both spellings name a cell.
pub fn dotted(name: &str) -> String {
    name.replace('/', ".")
}
