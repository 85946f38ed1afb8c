//! Adds the module ports that let test logic read wires of other modules.

use rustc_hash::FxHashMap;

use crate::base::Id;
use crate::circuit::{Assign, Direction, Netlist, Port, Wire};

/// Adds ports until every instance is connected only to wires of its own module.
pub fn localise(netlist: &mut Netlist) {
    localise_as(netlist, "p");
}

/// The same, with `stem` after the prefix in the names of the new ports.
pub fn localise_as(netlist: &mut Netlist, stem: &str) {
    let mut router = Router { netlist, stem, copies: FxHashMap::default() };
    for index in 0..router.netlist.instances.len() {
        let mut instance = std::mem::take(&mut router.netlist.instances[index]);
        let supplies = instance.supplies.iter_mut().map(|(_, wire)| wire);
        for wire in instance.pins.iter_mut().chain(supplies) {
            *wire = router.local(instance.scope, *wire);
        }
        router.netlist.instances[index] = instance;
    }
    for index in 0..router.netlist.assigns.len() {
        let Assign { target, source, .. } = router.netlist.assigns[index];
        router.netlist.assigns[index].source =
            router.local(router.netlist.signal(target).scope, source);
    }
}

struct Router<'a> {
    netlist: &'a mut Netlist,
    stem: &'a str,
    /// The local copy of each wire in each scope that reads it.
    copies: FxHashMap<(usize, Wire), Wire>,
}

impl Router<'_> {
    /// The wire that carries `wire` in `scope`. The reader's depth limit bounds the recursion.
    fn local(&mut self, scope: usize, wire: Wire) -> Wire {
        let home = self.netlist.signal(wire).scope;
        if wire.is_constant() || home == scope {
            return wire;
        }
        if let Some(&copy) = self.copies.get(&(scope, wire)) {
            return copy;
        }
        let name = format!("{}{}{}", self.netlist.prefix, self.stem, wire.index());
        let copy = self.netlist.add_wire(scope, &name);
        let child = self.netlist.ancestry(home).find(|&it| self.netlist.scopes[it].parent == scope);
        match child {
            Some(child) => {
                let mut inner = self.local(child, wire);
                if inner == wire {
                    inner = self.netlist.add_wire(child, &name);
                    self.netlist.assigns.push(Assign::new(inner, wire));
                }
                self.add_port(inner, Direction::Output, copy);
            }
            None => {
                let outer = self.local(self.netlist.scopes[scope].parent, wire);
                self.add_port(copy, Direction::Input, outer);
            }
        }
        self.copies.insert((scope, wire), copy);
        copy
    }

    fn add_port(&mut self, inner: Wire, direction: Direction, outer: Wire) {
        let (scope, signal) = (self.netlist.signal(inner).scope, self.netlist.owner(inner));
        self.netlist.scopes[scope].ports.push(Port { signal, direction, outer: vec![outer] });
    }
}
