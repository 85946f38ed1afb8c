//! Finds things of a netlist by a name or a pattern.

use rustc_hash::FxHashMap;
use wildmatch::WildMatch;

use crate::circuit::{Netlist, Wire};

pub struct NameTable<T>(FxHashMap<String, Vec<T>>);

impl<T> Default for NameTable<T> {
    fn default() -> Self {
        Self(FxHashMap::default())
    }
}

impl<T: Copy> NameTable<T> {
    /// All that has a name which matches `pattern`.
    pub fn find(&self, pattern: &str) -> Vec<T> {
        let pattern = dotted(pattern);
        if !pattern.contains(['*', '?']) {
            return self.0.get(&pattern).cloned().unwrap_or_default();
        }
        let glob = WildMatch::new(&pattern);
        self.0.iter().filter(|(name, _)| glob.matches(name)).flat_map(|it| it.1).copied().collect()
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    pub(super) fn add(&mut self, name: &str, thing: T) {
        self.0.entry(dotted(name)).or_default().push(thing);
    }

    /// A bit of a bus also goes by the name of the whole bus.
    pub(super) fn add_wire(&mut self, netlist: &Netlist, wire: Wire, thing: T) {
        let name = netlist.wire_name(wire);
        self.add(&name, thing);
        if let Some((bus, _)) = name.rsplit_once('[').filter(|_| name.ends_with(']')) {
            self.add(bus, thing);
        }
    }
}

/// Flattening joins the parts of a path with dots or with slashes, so both spellings name a cell.
pub fn dotted(name: &str) -> String {
    name.replace('/', ".")
}
