//! The power connections of added cells, which follow those of their neighbours.

use rustc_hash::FxHashMap;

use crate::circuit::{Cell, Netlist, Wire};

/// The wire on each power pin, by scope. The scope `None` is the fallback.
#[derive(Clone)]
pub struct Supplies(FxHashMap<(Option<usize>, Box<str>), Wire>);

impl Supplies {
    pub fn of(netlist: &Netlist) -> Self {
        let mut wires = FxHashMap::default();
        for instance in &netlist.instances {
            for (pin, wire) in &instance.supplies {
                for scope in [Some(instance.scope), None] {
                    wires.entry((scope, pin.clone())).or_insert(*wire);
                }
            }
        }
        Self(wires)
    }

    /// The connections for a new instance of `cell` in `scope`. They may be of another scope.
    pub fn connections(&self, cell: &Cell, scope: usize) -> Vec<(Box<str>, Wire)> {
        let powered = |pin: &String| {
            let find = |scope| self.0.get(&(scope, pin.as_str().into()));
            Some((pin.as_str().into(), *find(Some(scope)).or_else(|| find(None))?))
        };
        cell.supplies.iter().filter_map(powered).collect()
    }
}
