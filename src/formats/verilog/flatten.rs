//! Builds a [`Netlist`] from the top module down.

use rustc_hash::{FxHashMap, FxHashSet};

use super::expression::Parsed;
use super::hierarchy::{Hierarchy, as_cell, is_codec, within_depth};
use super::parser::behavioural;
use super::syntax::{self, Connection, Expression, NetTerm, ParsedModule, refuse};
use crate::circuit::{
    Assign, Bounds, CellId, Direction, Netlist, Port, Scope, Wire, subscript, width,
};
use crate::formats::source::Source;

/// Bounds the memory for wires and connected bits, which flattening multiplies.
const MAX_BITS: usize = 1 << 26;

/// The signals of one scope, by name.
pub struct Names<'a> {
    pub scope: usize,
    signals: FxHashMap<&'a str, usize>,
    /// In an array of instances: its bounds, and the current element, counted from the left.
    element: Option<(Bounds, usize)>,
}

impl Names<'_> {
    /// The name of the instance being built, with its index if it is one of an array.
    pub fn of(&self, instance: &syntax::ParsedInstance) -> String {
        instance.name.to_owned()
            + &self.element.map_or(String::new(), |(array, at)| subscript(Some(array), at))
    }
}

pub struct Flattener<'m, 'a> {
    pub source: &'a Source,
    pub hierarchy: Hierarchy<'m, 'a>,
    pub netlist: Netlist,
    /// The cells that the file defines or implies, by name and number of connections.
    pub local_cells: FxHashMap<(&'a str, usize), Option<CellId>>,
    /// The clock added for flip-flops that have no clock connection.
    pub implied_clock: Option<Wire>,
    pub bits: usize,
}

impl<'a> Flattener<'_, 'a> {
    pub fn module(
        &mut self,
        module: &ParsedModule<'a>,
        scope: usize,
        depth: usize,
    ) -> Parsed<'a, ()> {
        if let Some(register) = &module.register {
            return behavioural(register.keyword);
        }
        module.refusal.clone().map_or(Ok(()), Err)?;
        let mut names = Names { scope, signals: FxHashMap::default(), element: None };
        self.declare(module, &mut names)?;
        for [target, source] in &module.assigns {
            let targets = self.wires(target, &mut names)?;
            let sources = self.fitted(source, targets.len(), "its target", &mut names)?;
            self.assign(target.start, targets, sources)?;
        }
        let mut taken = FxHashSet::default();
        for instance in &module.instances {
            if !instance.name.is_empty() && !taken.insert(instance.name) {
                let message = format!("two instances are named `{}`", instance.name);
                return refuse(instance.name, message, "rename one of them");
            }
            for element in 0..width(instance.array) {
                names.element = instance.array.map(|array| (array, element));
                self.instance(instance, &mut names, depth)?;
            }
        }
        Ok(())
    }

    fn instance(
        &mut self,
        instance: &syntax::ParsedInstance<'a>,
        names: &mut Names<'a>,
        depth: usize,
    ) -> Parsed<'a, ()> {
        let inner = self.hierarchy.find(instance.kind);
        if is_codec(instance) && inner.is_none_or(|module| module.refusal.is_some()) {
            return self.codec(instance, names);
        }
        let Some(inner) = inner else {
            return self.leaf(instance, names);
        };
        let library = &mut self.netlist.library;
        let local_cells = self.local_cells.entry((instance.kind, usize::MAX));
        match *local_cells.or_insert_with(|| as_cell(inner).map(|cell| library.add(cell))) {
            Some(cell) => self.cell(instance, cell, &port_names(inner), names),
            None => self.descend(instance, inner, names, depth),
        }
    }

    fn declare(&mut self, module: &ParsedModule<'a>, names: &mut Names<'a>) -> Parsed<'a, ()> {
        let mut directions = FxHashMap::default();
        for &syntax::Declaration { name, direction, bus } in &module.declarations {
            self.count(name, width(bus))?;
            let signal = names.signals.entry(name);
            let signal = *signal.or_insert_with(|| self.netlist.add_signal(names.scope, name, bus));
            let direction_differs = direction
                .is_some_and(|way| directions.insert(name, way).is_some_and(|old| old != way));
            if self.netlist.signals[signal].bus != bus || direction_differs {
                let message = format!("`{name}` is declared again with another width or direction");
                return refuse(name, message, "make the two declarations agree");
            }
        }
        self.netlist.scopes[names.scope].ports.reserve_exact(module.header.len());
        let mut listed = FxHashSet::default();
        for (index, (outer, inner)) in module.header.iter().enumerate() {
            let nets = inner.parts.iter().filter_map(|part| match part {
                NetTerm::Net(name, _) => Some(*name),
                NetTerm::Constant(_) => None,
            });
            listed.extend(nets.clone());
            let net_directions: Vec<_> = nets.map(|name| directions.get(name)).collect();
            let Some(&Some(&direction)) =
                net_directions.first().filter(|&way| net_directions.iter().all(|w| w == way))
            else {
                let remedy = "declare all its nets as input, as output or as inout";
                return refuse(inner.start, "this port has no one direction", remedy);
            };
            let signal = match inner.name().filter(|name| outer.is_none_or(|outer| outer == *name))
            {
                Some(name) => names.signals[name],
                None => {
                    let name = outer.map_or(format!("port_{index}"), str::to_owned);
                    self.compound_port(&name, inner, direction, names)?
                }
            };
            let ports = &mut self.netlist.scopes[names.scope].ports;
            ports.push(Port { signal, direction, outer: Vec::new() });
        }
        let mut seen = FxHashSet::default();
        if let Some(twice) =
            port_names(module).into_iter().find(|n| !n.is_empty() && !seen.insert(*n))
        {
            return refuse(twice, format!("port `{twice}` is listed twice"), "list it once");
        }
        match module.declarations.iter().find(|d| d.direction.is_some() && !listed.contains(d.name))
        {
            Some(stray) => {
                let message = format!("`{}` is not in the module's list of ports", stray.name);
                refuse(stray.name, message, "add it there, or declare it as a wire")
            }
            None => Ok(()),
        }
    }

    /// A header's `.p({a, b})` becomes a bus `p` that is assigned to or from `a` and `b`.
    fn compound_port(
        &mut self,
        name: &str,
        inner: &Expression<'a>,
        direction: Direction,
        names: &mut Names<'a>,
    ) -> Parsed<'a, usize> {
        let wires = self.wires(inner, names)?;
        if let Some(&namesake) = names.signals.get(name) {
            self.netlist.signals[namesake].name.push_str("$inner");
        }
        let bus = (wires.len() > 1).then(|| (wires.len() as i32 - 1, 0));
        let signal = self.netlist.add_signal(names.scope, name, bus);
        let port = self.netlist.signals[signal].wires().collect();
        match direction {
            Direction::Input => self.assign(inner.start, wires, port)?,
            _ => self.assign(inner.start, port, wires)?,
        }
        Ok(signal)
    }

    fn descend(
        &mut self,
        instance: &syntax::ParsedInstance<'a>,
        module: &ParsedModule<'a>,
        names: &mut Names<'a>,
        depth: usize,
    ) -> Parsed<'a, ()> {
        within_depth(instance.kind, depth)?;
        let scope = self.netlist.scopes.len();
        self.netlist.scopes.push(Scope {
            module: module.name.into(),
            name: if instance.name.is_empty() {
                format!("unnamed${scope}")
            } else {
                names.of(instance)
            },
            parent: names.scope,
            ports: Vec::new(),
            at: self.source.span(instance.kind).start,
        });
        self.module(module, scope, depth + 1)?;
        let ports = port_names(module);
        let by_name: FxHashMap<_, _> = ports.iter().copied().zip(0..).collect();
        for (index, connection) in instance.connections.iter().enumerate() {
            let port = connection.0.map_or(Some(index), |name| by_name.get(name).copied());
            let Some(port) = port.filter(|&port| port < ports.len()) else {
                return no_such_port(instance, connection);
            };
            let Port { signal, outer, .. } = &self.netlist.scopes[scope].ports[port];
            if !outer.is_empty() {
                return connected_twice(connection);
            }
            if !connection.1.parts.is_empty() {
                let size = width(self.netlist.signals[*signal].bus);
                let outer = self.fitted(&connection.1, size, "the port", names)?;
                self.netlist.scopes[scope].ports[port].outer = outer;
            }
        }
        Ok(())
    }

    fn assign(&mut self, start: &'a str, targets: Vec<Wire>, sources: Vec<Wire>) -> Parsed<'a, ()> {
        if targets.iter().any(|&wire| wire.is_constant()) {
            return refuse(start, "a constant cannot be assigned to", "name a net here");
        }
        let at = self.source.span(start).start;
        let pairs = targets.into_iter().zip(sources);
        self.netlist.assigns.extend(pairs.map(|(target, source)| Assign { target, source, at }));
        Ok(())
    }

    /// Exactly `size` wires for `expression`. Only a constant is padded or cut to fit.
    pub fn fitted(
        &mut self,
        expression: &Expression<'a>,
        size: usize,
        other: &str,
        names: &mut Names<'a>,
    ) -> Parsed<'a, Vec<Wire>> {
        let mut wires = self.wires(expression, names)?;
        if let Some((_, at)) =
            names.element.filter(|(array, _)| wires.len() == size * width(Some(*array)))
        {
            return Ok(wires[at * size..][..size].to_vec());
        }
        if let [NetTerm::Constant(_)] = expression.parts[..] {
            wires.reverse();
            wires.resize(size, Wire::ZERO);
            wires.reverse();
        }
        if wires.len() != size {
            let message = format!("this is {} bits wide, but {other} is {size}", wires.len());
            return refuse(expression.start, message, "select the bits that you mean");
        }
        Ok(wires)
    }

    pub fn wires(
        &mut self,
        expression: &Expression<'a>,
        names: &mut Names<'a>,
    ) -> Parsed<'a, Vec<Wire>> {
        let (mut wires, scope) = (Vec::new(), names.scope);
        for part in &expression.parts {
            let before = wires.len();
            match part {
                NetTerm::Constant(bits) => {
                    wires.extend(bits.iter().map(|bit| {
                        bit.map_or_else(|| self.netlist.add_wire(scope, ""), Wire::from)
                    }))
                }
                &NetTerm::Net(name, select) => {
                    let signal = names.signals.entry(name);
                    let signal =
                        *signal.or_insert_with(|| self.netlist.add_signal(scope, name, None));
                    let Some(selected) = self.netlist.signals[signal].select(select) else {
                        let message =
                            format!("`{name}` is not declared with these bits, in this order");
                        return refuse(name, message, "correct the select or the declaration");
                    };
                    wires.extend(selected);
                }
            }
            self.count(expression.start, wires.len() - before)?;
        }
        Ok(wires)
    }

    pub fn count(&mut self, part: &'a str, bits: usize) -> Parsed<'a, ()> {
        self.bits += bits;
        within_bits(part, self.bits)
    }
}

pub fn within_bits(part: &str, bits: usize) -> Parsed<'_, ()> {
    if bits > MAX_BITS {
        let message = format!("the design has more than {MAX_BITS} wires and connections");
        return refuse(part, message, "build its blocks one at a time, as cores");
    }
    Ok(())
}

/// The port names in the order of the header. An unnamed port has an empty name.
fn port_names<'a>(module: &ParsedModule<'a>) -> Vec<&'a str> {
    module.header.iter().map(|(outer, inner)| outer.or(inner.name()).unwrap_or("")).collect()
}

pub fn no_such_port<'a, T>(
    instance: &syntax::ParsedInstance,
    connection: &Connection<'a>,
) -> Parsed<'a, T> {
    let remedy = "check that the netlist and the library belong together";
    match connection {
        (Some(name), _) => refuse(name, format!("`{}` has no pin `{name}`", instance.kind), remedy),
        (None, extra) => {
            refuse(extra.start, format!("`{}` has no more pins", instance.kind), remedy)
        }
    }
}

pub fn connected_twice<'a, T>((name, expression): &Connection<'a>) -> Parsed<'a, T> {
    refuse(name.unwrap_or(expression.start), "this pin is connected twice", "remove one of the two")
}
