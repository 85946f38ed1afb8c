//! Adds test logic to a netlist.

use rustc_hash::{FxHashMap, FxHashSet};

use super::parts::{LibraryPart, PartKind};
use super::supplies::Supplies;
use crate::base::{Problem, Result, warn};
use crate::circuit::{CellId, CellOrigin, Direction, Instance, Literal, Netlist, TOP, Wire};

#[derive(Clone)]
pub struct Editor {
    pub netlist: Netlist,
    pub test_mode: Wire,
    pub scan_en: Wire,
    /// `scan_en` in test mode, and 0 outside it.
    pub shifting: Wire,
    /// The module that gets new cells. They may read any wire, since ports are added afterwards.
    pub scope: usize,
    /// The ports that were added for test signals, each signal's from bit 0.
    pub test_ports: Vec<(&'static str, Wire)>,
    name: String,
    parts: FxHashMap<PartKind, Option<LibraryPart>>,
    existing: FxHashMap<(usize, PartKind, Vec<Wire>), Wire>,
    /// The pins already steered. The bits of a multi-bit cell share pins, which need only one mux.
    steered: FxHashSet<(usize, u32, Wire, Wire)>,
    supplies: Supplies,
}

impl Editor {
    /// Adds `test_mode` and `scan_en`. The names of any added modules will start with `name`.
    pub fn new(mut netlist: Netlist, name: &str) -> Self {
        let supplies = Supplies::of(&netlist);
        let [test_mode, scan_en] = ["test_mode", "scan_en"].map(|port| netlist.add_input(port));
        let (name, parts, existing) = (name.to_owned(), FxHashMap::default(), FxHashMap::default());
        let mut editor = Self {
            netlist,
            test_mode,
            scan_en,
            shifting: Wire::ZERO,
            scope: TOP,
            test_ports: vec![("test_mode", test_mode), ("scan_en", scan_en)],
            name,
            parts,
            existing,
            steered: FxHashSet::default(),
            supplies,
        };
        editor.shifting = editor.gate(PartKind::And, &[scan_en, test_mode]);
        editor
    }

    pub fn wire(&mut self) -> Wire {
        let name = format!("{}n{}", self.netlist.prefix, self.netlist.wire_count());
        self.netlist.add_wire(self.scope, &name)
    }

    /// Adds an input for one bit of a test signal, called `name` or the nearest unused name.
    pub fn add_test_input(&mut self, signal: &'static str, name: &str) -> Wire {
        let port = self.netlist.add_input(name);
        self.test_ports.push((signal, port));
        port
    }

    /// The ports that were added for a test signal, from bit 0.
    pub fn test_port(&self, signal: &str) -> Vec<Wire> {
        self.test_ports.iter().filter(|it| it.0 == signal).map(|it| it.1).collect()
    }

    /// Moves all that is connected to each of `ports` to a new wire, and returns those wires.
    pub fn detach(&mut self, ports: impl IntoIterator<Item = Wire>) -> FxHashMap<Wire, Wire> {
        self.scope = TOP;
        let inner: FxHashMap<Wire, Wire> =
            ports.into_iter().map(|pin| (pin, self.wire())).collect();
        self.existing.retain(|key, _| !key.2.iter().any(|wire| inner.contains_key(wire)));
        let outputs = self.netlist.port_bits().filter(|it| it.1 == Direction::Output);
        let outputs: FxHashSet<Wire> = outputs.map(|it| it.0).collect();
        let Netlist { instances, assigns, scopes, pulls, .. } = &mut self.netlist;
        let pins = instances.iter_mut().flat_map(|instance| &mut instance.pins);
        let outer =
            scopes.iter_mut().flat_map(|scope| &mut scope.ports).flat_map(|port| &mut port.outer);
        let assigned = assigns.iter_mut().flat_map(|it| {
            [outputs.contains(&it.target).then_some(&mut it.target), Some(&mut it.source)]
        });
        let pulled = pulls.iter_mut().map(|it| &mut it.0).filter(|wire| outputs.contains(wire));
        for wire in pins.chain(outer).chain(assigned.flatten()).chain(pulled) {
            *wire = *inner.get(wire).unwrap_or(wire);
        }
        inner
    }

    /// Refuses a mapped netlist if the test logic needs a register that the libraries lack.
    pub fn check_parts(&self) -> Result<()> {
        for (kind, what) in [(PartKind::Flop, "flip-flop"), (PartKind::Latch, "latch")] {
            let part = self.parts.get(&kind).and_then(Option::as_ref);
            let origin = part.map(|part| self.netlist.library.cells[part.cell].origin);
            let is_mapped = self.netlist.is_mapped() && self.netlist.library.has_liberty();
            if origin == Some(CellOrigin::Behavioural) && is_mapped {
                let problem = Problem::new(
                    format!(
                        "the test logic needs a {what}, and the libraries have none that may be used"
                    ),
                    "add the Liberty file that has one, or take it out of `dont_use`. With one clock, \
                     `hold = \"mux\"` needs no latch",
                );
                // Format 1 wrote the register as Verilog, and its files must still build.
                if self.netlist.library.format_1 {
                    warn(&problem)
                } else {
                    return Err(problem.into());
                }
            }
        }
        Ok(())
    }

    /// The output of a part with these inputs. An identical part in this scope is reused.
    pub fn gate(&mut self, kind: PartKind, inputs: &[Wire]) -> Wire {
        if let Some(&wire) = self.existing.get(&(self.scope, kind, inputs.to_vec())) {
            return wire;
        }
        let wire = match (kind, inputs) {
            (PartKind::Not, &[constant @ (Wire::ZERO | Wire::ONE)]) => {
                Wire::from(constant == Wire::ZERO)
            }
            (PartKind::Or, &[wire, Wire::ZERO])
            | (PartKind::Mux, &[wire, Wire::ZERO, Wire::ONE]) => wire,
            (PartKind::Mux, &[_, low, high]) if low == high => low,
            (PartKind::Mux, &[select, low, Wire::ONE]) => self.gate(PartKind::Or, &[select, low]),
            (PartKind::Mux, &[select, Wire::ZERO, high]) => {
                self.gate(PartKind::And, &[select, high])
            }
            (PartKind::Mux, &[select, Wire::ONE, Wire::ZERO]) => {
                self.gate(PartKind::Not, &[select])
            }
            (PartKind::Mux, &[select, Wire::ONE, high]) => {
                let other = self.gate(PartKind::Not, &[select]);
                self.gate(PartKind::Or, &[other, high])
            }
            (PartKind::Mux, &[select, low, high])
                if high == Wire::ZERO || self.part(kind).is_none() =>
            {
                let other = self.gate(PartKind::Not, &[select]);
                let low = self.gate(PartKind::And, &[other, low]);
                let high = if high == Wire::ZERO {
                    Wire::ZERO
                } else {
                    self.gate(PartKind::And, &[select, high])
                };
                self.gate(PartKind::Or, &[low, high])
            }
            (PartKind::ClockGate, &[clock, _]) if self.part(kind).is_none() => {
                let held = self.gate(PartKind::Latch, inputs);
                self.gate(PartKind::And, &[clock, held])
            }
            _ => {
                let output = self.wire();
                self.place(kind, inputs, output);
                output
            }
        };
        self.existing.insert((self.scope, kind, inputs.to_vec()), wire);
        wire
    }

    /// Instantiates a part that is a single cell, with any inverters that it needs.
    pub fn place(&mut self, kind: PartKind, inputs: &[Wire], output: Wire) -> usize {
        let part = self.part(kind).expect("only a mux and a clock gate may be missing");
        let mut connections: Vec<_> = (part.inputs.iter().zip(inputs))
            .map(|(&(pin, inverted), &wire)| (pin as usize, self.literal((wire, inverted))))
            .collect();
        connections.extend(part.ties.iter().map(|&(pin, level)| (pin as usize, Wire::from(level))));
        let cell_output = if part.output.1 { self.wire() } else { output };
        connections.push((part.output.0 as usize, cell_output));
        let index = self.netlist.instances.len();
        let name = format!("{}u{index}", self.netlist.prefix);
        let mut instance = Instance { name, scope: self.scope, added: true, ..Instance::default() };
        self.bind(&mut instance, part.cell, &connections);
        self.netlist.instances.push(instance);
        if part.output.1 {
            self.place(PartKind::Not, &[cell_output], output);
        }
        index
    }

    /// Replaces an instance's cell with one that has all the pins of the old cell.
    pub fn swap(&mut self, index: usize, cell: CellId) {
        let (old, new) = (self.netlist.cell(index), &self.netlist.library.cells[cell]);
        let pins = old.pins.iter().filter_map(|pin| new.pin(&pin.name));
        let connections: Vec<_> = pins.zip(self.netlist.instances[index].pins.clone()).collect();
        let mut instance = std::mem::take(&mut self.netlist.instances[index]);
        self.bind(&mut instance, cell, &connections);
        self.netlist.instances[index] = instance;
    }

    pub fn literal(&mut self, (wire, inverted): Literal) -> Wire {
        if inverted { self.gate(PartKind::Not, &[wire]) } else { wire }
    }

    pub fn under_test(&mut self, mission: Wire, test: Wire) -> Wire {
        self.gate(PartKind::Mux, &[self.test_mode, mission, test])
    }

    pub fn connect(&mut self, instance: usize, pin: u32, wire: Wire) {
        self.netlist.instances[instance].pins[pin as usize] = wire;
    }

    /// Adds a mux beside `instance`, so that `pin` reads `wire` while `select` is 1.
    pub fn steer(&mut self, instance: usize, pin: u32, select: Wire, wire: Wire) {
        if !self.steered.insert((instance, pin, select, wire)) {
            return;
        }
        self.scope = self.netlist.instances[instance].scope;
        let steered = self.gate(PartKind::Mux, &[select, self.netlist.wire(instance, pin), wire]);
        self.connect(instance, pin, steered);
    }

    /// Adds a bus `[width-1:0]` to the top module, and returns its wires from bit 0.
    pub fn bus(&mut self, name: &str, width: usize) -> Vec<Wire> {
        let signal = self.netlist.add_signal(TOP, name, Some((width as i32 - 1, 0)));
        self.netlist.signals[signal].wires().rev().collect()
    }

    /// The same for a port that carries a test signal.
    pub fn add_test_bus(
        &mut self,
        signal: &'static str,
        width: usize,
        direction: Direction,
    ) -> Vec<Wire> {
        let bits = self.bus(&self.netlist.unused_name(signal), width);
        self.netlist.expose(bits[0], direction);
        self.test_ports.extend(bits.iter().map(|&bit| (signal, bit)));
        bits
    }

    fn part(&mut self, kind: PartKind) -> Option<LibraryPart> {
        let find = || LibraryPart::find(&mut self.netlist, kind, &self.name);
        self.parts.entry(kind).or_insert_with(find).clone()
    }

    /// Makes `instance` a `cell` with these connections, and leaves its other pins open. An added
    /// cell gets the same supplies as its neighbours.
    fn bind(&mut self, instance: &mut Instance, cell: CellId, connections: &[(usize, Wire)]) {
        let wire = |pin| {
            let given = connections.iter().find(|(other, _)| *other == pin);
            given.map(|(_, wire)| *wire)
        };
        let pins = 0..self.netlist.library.cells[cell].pins.len();
        instance.pins = pins
            .map(|pin| wire(pin).unwrap_or_else(|| self.netlist.add_wire(instance.scope, "")))
            .collect();
        instance.cell = cell;
        if instance.added && instance.supplies.is_empty() {
            let cell = &self.netlist.library.cells[cell];
            instance.supplies = self.supplies.connections(cell, instance.scope);
        }
    }
}
