//! Estimates the memory that a command needs for an input of a given size.
//!
//! The figures are peaks of address space, measured on inputs that are large in one quantity each.

use std::path::Path;

use super::source::Source;
use crate::base::{Problem, count, require_memory};
use crate::circuit::Netlist;

/// The memory of a whole `build` or `atpg`, for each cell of the flattened netlist.
const ATPG_BYTES_PER_CELL: usize = 12_000;

/// A larger cell counts as one cell for each so many pins. A tap cell has none, and does not count.
const PINS_PER_CELL: usize = 6;

/// The memory of the netlist and its topology.
const BYTES_PER_INSTANCE: usize = 350;
const BYTES_PER_SIGNAL: usize = 240;
const BYTES_PER_BIT: usize = 56;
/// A build holds the netlist as read, with scan, as read back, and for the mission testbench.
const NETLIST_COPIES: usize = 4;
/// The memory of the circuit and its fault list, and that of each thread's simulator.
const BYTES_PER_GATE: usize = 560;
const THREAD_BYTES_PER_GATE: usize = 128;
/// How many copies of a hierarchical name are held at once.
const NAME_COPIES: usize = 3;
/// A gate has six faults, and the name of a fault on a branch holds two paths.
const PATH_COPIES: usize = 10;

/// The memory of a build from cubes: for each scan cell, each cube, and each care bit.
const BYTES_PER_SCAN_CELL: usize = 1000;
const BYTES_PER_CUBE: usize = 1000;
const BYTES_PER_CARE_BIT: usize = 8;

pub const SPLIT_NETLIST: &str = "test its blocks one at a time, naming each as the top";
pub const SPLIT_CUBES: &str = "split the cubes over several builds";

/// What a netlist is read for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum NetlistUse {
    FaultSimulation,
    /// Fault simulation that also writes the name of every fault.
    FaultListing,
    Atpg,
}

/// The size of a netlist after flattening.
#[derive(Clone, Copy, Default)]
pub struct NetlistSize {
    /// The instances of cells and of modules.
    pub instances: usize,
    /// The cells, weighted by their pins.
    pub cells: usize,
    /// The two-input gates and the buffers that the cells become.
    pub gates: usize,
    pub signals: usize,
    /// The declared and the assigned bits.
    pub bits: usize,
    /// The pins that keep a hierarchical name.
    pub named: usize,
    /// The bytes in all names and attributes.
    pub names: usize,
    /// The bytes in the hierarchical names of the other gates, which only a fault list spells out.
    pub paths: usize,
}

impl NetlistSize {
    pub fn of_cell(pins: usize) -> Self {
        Self { instances: 1, cells: pins.div_ceil(PINS_PER_CELL), gates: pins, ..Self::default() }
    }

    /// A gate primitive has no buffers on its pins.
    pub fn of_gate(pins: usize) -> Self {
        Self { gates: pins.saturating_sub(2).max(1), ..Self::of_cell(pins) }
    }

    /// Adds copies of `other`. The counts saturate, since a few lines can describe any number.
    pub fn add(&mut self, copies: usize, other: Self) {
        let Self { instances, cells, gates, signals, bits, named, names, paths } = other;
        for (sum, each) in [
            (&mut self.instances, instances),
            (&mut self.cells, cells),
            (&mut self.gates, gates),
            (&mut self.signals, signals),
            (&mut self.bits, bits),
            (&mut self.named, named),
            (&mut self.names, names),
            (&mut self.paths, paths),
        ] {
            *sum = sum.saturating_add(each.saturating_mul(copies)).min(1 << 44);
        }
    }

    /// Refuses the netlist if the command would not fit in memory.
    pub fn check(&self, file: &Path, purpose: NetlistUse) -> Result<(), Problem> {
        let netlist = self.instances * BYTES_PER_INSTANCE
            + self.signals * BYTES_PER_SIGNAL
            + self.bits * BYTES_PER_BIT
            + self.names * NAME_COPIES;
        let per_gate = BYTES_PER_GATE + THREAD_BYTES_PER_GATE * rayon::current_num_threads();
        let simulation = self.gates.saturating_mul(per_gate).saturating_add(netlist);
        let listing = simulation + self.paths * PATH_COPIES;
        // The cells decide the need of ATPG, unless a netlist has few for its wires or its names.
        let atpg = (self.cells * ATPG_BYTES_PER_CELL).max(netlist * NETLIST_COPIES).max(listing);
        let (job, bytes) = match purpose {
            NetlistUse::FaultSimulation => ("fault simulation", simulation),
            NetlistUse::FaultListing => ("a fault list", listing),
            NetlistUse::Atpg => ("test generation", atpg),
        };
        let what = format!("{job} for {} cells", count(self.cells));
        require_memory(file, &what, bytes, SPLIT_NETLIST)
    }
}

/// The memory of a build from a netlist that has been read.
pub fn netlist_build_bytes(netlist: &Netlist) -> usize {
    let cells = netlist.instances.iter().map(|it| NetlistSize::of_cell(it.pins.len()).cells);
    cells.sum::<usize>() * ATPG_BYTES_PER_CELL
}

/// The memory that holds `cubes` cubes: two planes, and their allocations.
pub fn cube_bytes(cells: usize, cubes: usize) -> usize {
    cubes * (cells / 4 + 160)
}

/// The memory of a build from cubes, besides the cubes themselves.
pub fn cube_build_bytes(cells: usize, cubes: usize, care_bits: usize) -> usize {
    cube_bytes(cells, cubes)
        + cells * BYTES_PER_SCAN_CELL
        + cubes * BYTES_PER_CUBE
        + care_bits * BYTES_PER_CARE_BIT
}

/// Refuses a text whose syntax tree would not fit. The tree takes `bytes` for each of `marks`.
pub fn check_syntax_tree(source: &Source, marks: [u8; 2], bytes: usize) -> Result<(), Problem> {
    let items = source.text.bytes().filter(|&byte| byte == marks[0] || byte == marks[1]).count();
    require_memory(&source.path, "parsing it", items * bytes, "leave out what is not used")
}
