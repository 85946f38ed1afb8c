//! A cell, known by what it does and never by its name.

use super::graph::Op;
use super::logic::Logic::{self, Const, Var};
use crate::base::Problem;

/// The bounds of a bus, as written: `[left:right]`.
pub type Bounds = (i32, i32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Input,
    Output,
    Inout,
    /// What a cell stores. It is a pin so that functions can name it like any other.
    Internal,
}

impl Direction {
    /// As Verilog declares it.
    pub fn keyword(self) -> &'static str {
        match self {
            Self::Input => "input",
            Self::Output => "output",
            Self::Inout => "inout",
            Self::Internal => "reg",
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum CellOrigin {
    #[default]
    Liberty,
    /// A Verilog gate, such as `nand`: output first, connected by position.
    Primitive,
    /// A plain flip-flop or latch that is written as a Verilog module of its own.
    Behavioural,
    /// A Verilog module of which only the ports are known.
    Stub,
    /// A fill, tap or diode cell that no library lists.
    Physical,
    /// The codec, whose modules are files of their own.
    Codec,
}

#[derive(Clone, Debug)]
pub struct CellPin {
    /// For a bit of a bus, the name of the bus. Its bits follow one another from the left.
    pub name: String,
    pub bus: Option<Bounds>,
    pub direction: Direction,
    /// Of the cell's pins, by index. An output without one is unknown.
    pub function: Option<Logic>,
    /// When a three-state output lets go.
    pub floats: Logic,
    /// The library marks it as a scan input.
    pub scans: bool,
}

impl CellPin {
    pub fn new(name: impl Into<String>, direction: Direction) -> Self {
        let name = name.into();
        Self { name, bus: None, direction, function: None, floats: Const(false), scans: false }
    }

    pub fn output(name: &str, function: Logic) -> Self {
        Self { function: Some(function), ..Self::new(name, Direction::Output) }
    }

    /// One pin for each bit of a bus, or this one alone.
    pub fn bits(self, bus: Option<Bounds>) -> impl Iterator<Item = Self> {
        std::iter::repeat_n(Self { bus, ..self }, width(bus))
    }

    pub fn drives(&self) -> bool {
        matches!(self.direction, Direction::Output | Direction::Inout)
    }

    /// Whether other drivers may share its net.
    pub fn shares(&self) -> bool {
        self.floats != Const(false) || self.direction == Direction::Inout
    }
}

pub fn width(bus: Option<Bounds>) -> usize {
    bus.map_or(1, |(left, right)| left.abs_diff(right) as usize + 1)
}

/// Such as `[3]`, for the bit that is `step` from the left; nothing if there is no bus.
pub fn subscript(bus: Option<Bounds>, step: usize) -> String {
    let index = |(left, right): Bounds| left + right.cmp(&left) as i32 * step as i32;
    bus.map_or(String::new(), |bus| format!("[{}]", index(bus)))
}

/// One bit of state.
#[derive(Clone, Debug)]
pub struct Storage {
    /// The internal pin that holds it.
    pub state: u32,
    pub is_latch: bool,
    /// A flip-flop takes `data` as this rises; a latch, while it is 1.
    pub clock: Logic,
    pub data: Logic,
    pub clear: Logic,
    pub preset: Logic,
    /// The state while `clear` and `preset` both act, if the library says.
    pub both: Option<bool>,
}

impl Storage {
    pub fn plain(state: u32, is_latch: bool, clock: Logic, data: Logic) -> Self {
        Self { state, is_latch, clock, data, clear: Const(false), preset: Const(false), both: None }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Cell {
    pub name: String,
    pub origin: CellOrigin,
    pub area: f64,
    /// Marked `dont_use`, or special in a way that its function does not show.
    pub avoided: bool,
    /// Named by the config's `dont_use`.
    pub banned: bool,
    pub pins: Vec<CellPin>,
    /// The names of its power pins.
    pub supplies: Vec<String>,
    /// One latch, or one flip-flop for each bit.
    pub storage: Vec<Storage>,
    /// For a stub, its module as it was written.
    pub text: String,
    /// What is wrong with its description. It matters only to a design that uses the cell.
    pub defect: Option<Problem>,
}

impl Cell {
    /// A Verilog gate whose inputs are pins 1 and up.
    pub fn primitive(op: Op, inverts: bool, inputs: usize) -> Self {
        let name = match (op, inverts) {
            (_, false) if inputs == 1 => "buf",
            (_, true) if inputs == 1 => "not",
            (Op::And, _) => ["and", "nand"][usize::from(inverts)],
            (Op::Or, _) => ["or", "nor"][usize::from(inverts)],
            _ => ["xor", "xnor"][usize::from(inverts)],
        };
        let function = Logic::gate(op, (1..=inputs as u32).map(Var)).inverted_if(inverts);
        let inputs = (1..=inputs).map(|pin| CellPin::new(format!("in{pin}"), Direction::Input));
        let pins = std::iter::once(CellPin::output("out", function)).chain(inputs).collect();
        Self { name: name.into(), origin: CellOrigin::Primitive, pins, ..Self::default() }
    }

    /// A plain flip-flop or latch with the pins `[clock, output, data]`.
    pub fn register(name: &str, pins: [&str; 3], is_latch: bool, active_low: bool) -> Self {
        let pins = vec![
            CellPin::new(pins[0], Direction::Input),
            CellPin::output(pins[1], Var(3)),
            CellPin::new(pins[2], Direction::Input),
            CellPin::new("", Direction::Internal),
        ];
        let storage = vec![Storage::plain(3, is_latch, Var(0).inverted_if(active_low), Var(2))];
        Self {
            name: name.into(),
            origin: CellOrigin::Behavioural,
            pins,
            storage,
            ..Self::default()
        }
    }

    pub fn pin(&self, name: &str) -> Option<usize> {
        self.pins.iter().position(|pin| pin.name == name)
    }

    /// Such as `[3]` for a bit of a bus, and nothing for any other pin.
    pub fn subscript(&self, pin: usize) -> String {
        let CellPin { name, bus, .. } = &self.pins[pin];
        subscript(*bus, self.pins[..pin].iter().rev().take_while(|it| it.name == *name).count())
    }

    /// The pins that face one way, by index.
    pub fn facing(&self, direction: Direction) -> impl Iterator<Item = usize> + Clone {
        (0..self.pins.len()).filter(move |&pin| self.pins[pin].direction == direction)
    }

    pub fn is_flop(&self) -> bool {
        self.storage.first().is_some_and(|storage| !storage.is_latch)
    }

    pub fn latch(&self) -> Option<&Storage> {
        self.storage.first().filter(|storage| storage.is_latch)
    }

    /// Whether we cannot say what it does: a memory, a macro, or a stub.
    pub fn is_black_box(&self) -> bool {
        self.origin == CellOrigin::Stub
            || self.pins.iter().any(|pin| pin.drives() && pin.function.is_none())
    }
}
