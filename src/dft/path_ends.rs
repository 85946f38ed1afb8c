//! The scan cells that stand, in test mode, for the start or the end of a path of mission mode.
//!
//! Where that is not exact it errs towards more cells, which only costs coverage.

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::access::{Access, ScanCellSite};
use super::drc::looping_latches;
use super::name_table::NameTable;
use crate::circuit::{CellOrigin, Direction, Netlist, Register, Signals, Topology, Wire};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum PathSide {
    Start,
    End,
}

pub struct EndFinder<'a> {
    /// The flip-flops, latches, clock gates and black boxes, by their own names.
    pub instances: NameTable<usize>,
    /// The same by the nets that they drive, also through buffers and inverters.
    pub nets: NameTable<usize>,
    pub ports: NameTable<Wire>,
    /// The scan cells that are test logic: those of DRC fixes, and after layout the wrapper cells.
    pub added_cells: Vec<usize>,
    topology: Topology<'a>,
    access: &'a Access,
    cells: FxHashMap<usize, Vec<usize>>,
    wrappers: FxHashMap<Wire, Vec<usize>>,
    looping: Vec<bool>,
}

impl<'a> EndFinder<'a> {
    /// `has_wrappers` says that the outputs have wrapper cells which are in the netlist by now.
    pub(super) fn new(netlist: &'a Netlist, access: &'a Access, has_wrappers: bool) -> Self {
        let topology = Topology::of(netlist);
        let (mut cells, mut wrappers) = (FxHashMap::<_, Vec<_>>::default(), FxHashMap::default());
        for (cell, &(site, _)) in access.cells.iter().enumerate() {
            match site {
                ScanCellSite::Flop(flop) => cells.entry(flop.instance).or_default().push(cell),
                ScanCellSite::Output(port) => _ = wrappers.insert(port, vec![cell]),
                ScanCellSite::Input(_) => {}
            }
        }
        let added = cells.iter().filter(|(instance, _)| netlist.instances[**instance].added);
        let added_cells = added.flat_map(|it| it.1).copied().sorted().collect_vec();
        if has_wrappers {
            wrappers = traced_wrappers(&topology, access, &added_cells);
        }
        let (mut instances, mut nets, mut ports): (NameTable<_>, NameTable<_>, NameTable<_>) =
            Default::default();
        let is_end = |&it: &usize| {
            let cell = netlist.cell(it);
            cell.origin != CellOrigin::Codec && (cell.is_black_box() || !cell.storage.is_empty())
        };
        for instance in (0..netlist.instances.len()).filter(is_end) {
            instances.add(&netlist.instance_name(instance), instance);
        }
        access.flops().for_each(|flop| instances.add(&netlist.register_name(flop), flop.instance));
        let signals = Signals::new(&topology, &[]);
        for wire in netlist.wires().filter(|&wire| !netlist.signal(wire).name.is_empty()) {
            let drivers = topology.drivers(signals.source(wire).0).map(|at| at.instance);
            drivers.filter(is_end).for_each(|instance| nets.add_wire(netlist, wire, instance));
        }
        netlist.port_bits().for_each(|(port, _)| ports.add_wire(netlist, port, port));
        let looping = looping_latches(&topology);
        Self { instances, nets, ports, added_cells, topology, access, cells, wrappers, looping }
    }

    /// Whether added cells break loops, and so cut paths in two.
    pub fn cuts_paths(&self) -> bool {
        !self.topology.cuts.is_empty() || self.looping.contains(&true)
    }

    /// A latch or a clock gate lets a path go on, to the scan cells before it or behind it. Added
    /// cells take the place of anything else that is not scanned.
    pub fn of_instances(&self, instances: Vec<usize>, side: PathSide) -> Vec<usize> {
        let netlist = self.topology.netlist;
        let passes = |instance: usize| {
            let cell = netlist.cell(instance);
            !cell.is_flop() && !cell.is_black_box() && cell.origin != CellOrigin::Codec
        };
        let is_replaced =
            |it: &usize| !self.cells.contains_key(it) && (!passes(*it) || self.looping[*it]);
        let mut found =
            if instances.iter().any(is_replaced) { self.added_cells.clone() } else { Vec::new() };
        let (mut seen, mut waiting) = (FxHashSet::default(), instances);
        while let Some(instance) = waiting.pop() {
            if !seen.insert(instance) {
                continue;
            }
            found.extend(self.cells.get(&instance).into_iter().flatten());
            let way = if side == PathSide::Start { Direction::Input } else { Direction::Output };
            for pin in netlist.cell(instance).facing(way).filter(|_| passes(instance)) {
                let net = self.topology.net(netlist.instances[instance].pins[pin]);
                match side {
                    PathSide::Start => {
                        waiting.extend(self.topology.drivers(net).map(|it| it.instance))
                    }
                    PathSide::End => waiting.extend(self.topology.loads(net).map(|it| it.instance)),
                }
            }
        }
        found
    }

    /// No input changes at speed, so only the wrapper cell of an output is on such a path.
    pub fn of_ports(&self, ports: &[Wire], side: PathSide) -> Vec<usize> {
        let ends = ports.iter().filter(|_| side == PathSide::End);
        ends.filter_map(|port| self.wrappers.get(port)).flatten().copied().collect()
    }

    /// The cells that these ports clock, in mission mode or in test mode.
    pub fn clocked_by(&self, ports: &[Wire]) -> Vec<usize> {
        let (topology, netlist) = (&self.topology, self.topology.netlist);
        let mut is_reached = vec![false; netlist.wire_count()];
        ports.iter().for_each(|&port| is_reached[topology.net(port)] = true);
        for &net in &topology.order {
            is_reached[net] |= topology.fanin(net).iter().any(|&input| is_reached[input]);
        }
        let is_clocked = |&(site, _): &(ScanCellSite, Wire)| {
            let ScanCellSite::Flop(flop) = site else { return false };
            topology.reads(flop.instance, &netlist.storage(flop).clock).any(|net| is_reached[net])
        };
        self.access.cells.iter().positions(is_clocked).collect()
    }
}

/// For each output, the cells that capture its value. If layout has hidden that, it is all `added`.
fn traced_wrappers(
    topology: &Topology,
    access: &Access,
    added: &[usize],
) -> FxHashMap<Wire, Vec<usize>> {
    let netlist = topology.netlist;
    let level = |name, level| netlist.test_port(name).map(move |pin| (pin, level));
    let ties = level("test_mode", true).chain(level("scan_en", false)).collect_vec();
    let signals = Signals::new(topology, &ties);
    let data = |it: Register| {
        signals.resolve(it.instance, &netlist.storage(it).data).literal().map(|it| it.0)
    };
    let mut readers = FxHashMap::<Wire, Vec<usize>>::default();
    for (cell, &(site, _)) in access.cells.iter().enumerate() {
        let ScanCellSite::Flop(flop) = site else { continue };
        // A wrapper cell has a lock-up latch for each clock that it captures from.
        let latched =
            |&net: &Wire| data(topology.register(net).filter(|&it| netlist.storage(it).is_latch)?);
        for net in std::iter::successors(data(flop), latched).take(access.clocks.len() + 1) {
            readers.entry(net).or_default().push(cell);
        }
    }
    let cells = |&port: &Wire| {
        (port, readers.get(&signals.literal(port).0).map_or(added, Vec::as_slice).to_vec())
    };
    topology.outputs.iter().map(cells).collect()
}
