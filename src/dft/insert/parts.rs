//! Finds library cells for test logic by their functions, and the scan path through a flip-flop.

use itertools::Itertools;

use crate::circuit::Logic::{self, Const, Var};
use crate::circuit::{Cell, CellId, Direction, Library, Netlist, Op, Storage};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum PartKind {
    Not,
    And,
    Or,
    Xor,
    /// Its inputs are the select, the data for 0, and the data for 1.
    Mux,
    /// This and the next two take a clock and then data. The latch is open while its clock is low.
    Flop,
    Latch,
    ClockGate,
}

/// A cell, and how to use it as one [`PartKind`].
#[derive(Clone, Debug)]
pub struct LibraryPart {
    pub cell: CellId,
    /// Each pin, and whether it needs an inverter.
    pub inputs: Vec<(u32, bool)>,
    pub output: (u32, bool),
    /// Its other inputs, each with the level to tie it to.
    pub ties: Vec<(u32, bool)>,
}

impl LibraryPart {
    /// The smallest suitable library cell, or else plain Verilog in a module named after `name`.
    /// `None` for a mux or a clock gate that must be built from other parts.
    pub fn find(netlist: &mut Netlist, kind: PartKind, name: &str) -> Option<Self> {
        let library = &netlist.library;
        let gate = |function: Logic| {
            library.gate(&function).map(|(cell, inputs)| Self::plain(library, cell, inputs))
        };
        let register = || {
            let parts = library.usable().into_iter();
            let parts = parts.filter_map(|cell| Self::register(library, cell, kind));
            parts.min_by_key(Self::inverters)
        };
        let module = |part: &str, is_latch| {
            let module = netlist.unused_module_name(format!("{name}_{part}"));
            Cell::register(&module, ["CK", "Q", "D"], is_latch, is_latch)
        };
        let (found, fallback) = match kind {
            PartKind::Not => (gate(!Var(0)), Cell::primitive(Op::And, true, 1)),
            PartKind::And => (gate(Var(0) & Var(1)), Cell::primitive(Op::And, false, 2)),
            PartKind::Or => (gate(Var(0) | Var(1)), Cell::primitive(Op::Or, false, 2)),
            PartKind::Xor => (gate(Var(0) ^ Var(1)), Cell::primitive(Op::Xor, false, 2)),
            PartKind::Mux => return gate(Logic::mux(Var(0), Var(1), Var(2))),
            PartKind::Flop => (register(), module("flop", false)),
            PartKind::Latch => (register(), module("latch", true)),
            PartKind::ClockGate => return register().filter(|part| part.inverters() == 0),
        };
        found.or_else(|| {
            let inputs = fallback.facing(Direction::Input).collect();
            let cell = netlist.library.add(fallback);
            Some(Self::plain(&netlist.library, cell, inputs))
        })
    }

    pub fn inverters(&self) -> usize {
        self.inputs.iter().chain([&self.output]).filter(|(_, inverted)| *inverted).count()
    }

    fn plain(library: &Library, cell: CellId, inputs: Vec<usize>) -> Self {
        let output = library.cells[cell].facing(Direction::Output).next().unwrap_or(0);
        let inputs = inputs.into_iter().map(|pin| (pin as u32, false)).collect();
        Self { cell, inputs, output: (output as u32, false), ties: Vec::new() }
    }

    fn register(library: &Library, id: CellId, kind: PartKind) -> Option<Self> {
        let cell = &library.cells[id];
        let storage = cell.storage.iter().exactly_one().ok();
        let storage = storage.filter(|it| it.is_latch == (kind != PartKind::Flop))?;
        let (clock, is_low) = storage.clock.literal()?;
        let (data, mut ties) = storage.data.vars().into_iter().find_map(|pin| {
            let (inverted, ties) = sensitised(cell, &storage.data, pin)?;
            Some(((pin, inverted), ties))
        })?;
        ties.extend(controls(storage)?.into_iter().map(|(pin, active)| (pin, !active)));
        let wanted =
            Var(storage.state) & if kind == PartKind::ClockGate { Var(clock) } else { Const(true) };
        let output = [false, true].into_iter().find_map(|inverted| {
            let gives = |it: &Logic| it.given(&ties).inverted_if(inverted).equals(&wanted);
            let mut pins = cell.pins.iter();
            let pin = pins
                .position(|pin| !pin.may_share_net() && pin.function.as_ref().is_some_and(gives));
            Some((pin? as u32, inverted))
        })?;
        let inputs = vec![(clock, is_low != storage.is_latch), data];
        let part = Self { cell: id, inputs, output, ties };
        (cell.facing(Direction::Input).count() == 2 + part.ties.len()).then_some(part)
    }
}

/// The pins through which one bit of a flip-flop cell can shift.
#[derive(Clone, Debug)]
pub struct ScanPath {
    /// The clock pin, and whether the cell triggers on its falling edge.
    pub clock: (u32, bool),
    /// The pin that data enters by, and whether the cell stores its inverse.
    pub input: (u32, bool),
    /// The levels that other pins need for `input` to be stored.
    pub enables: Vec<(u32, bool)>,
    /// The output pin, and whether it inverts the state.
    pub output: (u32, bool),
    /// The clear and preset pins, each with its active level.
    pub controls: Vec<(u32, bool)>,
    /// Whether `input` and `enables` are dedicated scan pins.
    pub dedicated: bool,
}

impl ScanPath {
    /// `None` if the cell is not a flip-flop, or has no path that can shift.
    pub fn of(cell: &Cell, bit: usize) -> Option<Self> {
        let storage = cell.storage.get(bit).filter(|_| cell.is_flop() && !cell.is_black_box())?;
        let is_scan = |pin: u32| cell.pins[pin as usize].is_scan_input;
        let mut pins = storage.data.vars().into_iter().sorted_by_key(|&pin| !is_scan(pin));
        let (input, (inverted, enables)) =
            pins.find_map(|pin| Some((pin, sensitised(cell, &storage.data, pin)?)))?;
        let outputs = cell.pins.iter().zip(0..).filter(|(pin, _)| !pin.may_share_net()).filter_map(
            |(pin, index)| {
                let (var, inverted) = pin.function.as_ref()?.literal()?;
                (var == storage.state).then_some((index, inverted))
            },
        );
        Some(Self {
            clock: storage.clock.literal()?,
            input: (input, inverted),
            dedicated: is_scan(input) && enables.len() == 1,
            enables,
            output: outputs.min_by_key(|(_, inverted)| *inverted)?,
            controls: controls(storage)?,
        })
    }
}

/// A register's clear and preset pins, each with its active level. `None` if either is a function
/// of several pins.
pub fn controls(storage: &Storage) -> Option<Vec<(u32, bool)>> {
    let present = [&storage.clear, &storage.preset].into_iter().filter(|it| **it != Const(false));
    present.map(|logic| logic.literal().map(|(pin, low)| (pin, !low))).collect()
}

/// Whether `logic` inverts `pin`, and the fewest levels on other pins that sensitise that path.
fn sensitised(cell: &Cell, logic: &Logic, pin: u32) -> Option<(bool, Vec<(u32, bool)>)> {
    let is_input = |pin: u32| cell.pins[pin as usize].direction == Direction::Input;
    let others = logic.vars().into_iter().filter(|&other| other != pin && is_input(other));
    assignments(others.collect()).filter(|_| is_input(pin)).find_map(|levels| {
        let (_, inverted) = logic.given(&levels).factored().literal().filter(|it| it.0 == pin)?;
        Some((inverted, levels))
    })
}

/// The fewest pin levels that force `logic` to 1.
pub fn forcing(logic: &Logic) -> Option<Vec<(u32, bool)>> {
    assignments(logic.vars()).find(|levels| logic.given(levels).factored() == Const(true))
}

/// Every assignment to a subset of `pins`, smallest first. Five pins bound this at 3^5 cases.
fn assignments(pins: Vec<u32>) -> impl Iterator<Item = Vec<(u32, bool)>> {
    pins.into_iter().take(5).powerset().flat_map(|pins| {
        let levels = move |word: u32| {
            pins.iter().zip(0..).map(|(&pin, at)| (pin, word >> at & 1 == 1)).collect::<Vec<_>>()
        };
        (0..1 << levels(0).len()).map(levels)
    })
}

/// The scan cell that behaves as `plain` does, on pins of the same names, while it is not shifting.
pub fn scan_equivalent(library: &Library, plain: &Cell) -> Option<CellId> {
    let ours = plain.storage.iter().exactly_one().ok()?;
    let is_equivalent = |cell: &Cell| {
        let theirs = cell.storage.iter().exactly_one().ok()?;
        let scan = ScanPath::of(cell, 0).filter(|it| it.dedicated)?;
        let pins: Vec<usize> =
            plain.pins.iter().map(|pin| cell.pin(&pin.name)).collect::<Option<_>>()?;
        let idle = [(scan.enables[0].0, !scan.enables[0].1)];
        let same = |ours: &Logic, theirs: &Logic| {
            ours.substitute(&mut |pin| Var(pins[pin as usize] as u32)).equals(&theirs.given(&idle))
        };
        let stores_alike = same(&ours.clock, &theirs.clock)
            && same(&ours.data, &theirs.data)
            && same(&ours.clear, &theirs.clear)
            && same(&ours.preset, &theirs.preset)
            && ours.both == theirs.both;
        let outputs_alike = plain.pins.iter().zip(&pins).all(|(ours, &pin)| {
            let theirs = &cell.pins[pin];
            let functions = ours.function.as_ref().zip(theirs.function.as_ref());
            ours.direction == theirs.direction
                && same(&ours.floats, &theirs.floats)
                && functions.is_none_or(|(ours, theirs)| same(ours, theirs))
        });
        let inputs = |cell: &Cell| cell.facing(Direction::Input).count();
        Some(stores_alike && outputs_alike && inputs(cell) == inputs(plain) + 2)
    };
    // Prefer the same drive strength, which the libraries we know put in a name's last digits.
    let strength =
        |cell: &Cell| cell.name.rsplit(|c: char| !c.is_ascii_digit()).next().map(str::to_owned);
    let candidates =
        library.usable().into_iter().filter(|&id| is_equivalent(&library.cells[id]) == Some(true));
    candidates.min_by_key(|&id| strength(&library.cells[id]) != strength(plain))
}
