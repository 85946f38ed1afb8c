//! The modules of a Verilog file, as written. Every `&str` is a slice of the source, so it also
//! gives the location for an error.

use std::cell::Cell;

use smallvec::{SmallVec, smallvec};

use crate::base::Problem;
use crate::circuit::{Bounds, Direction};
use crate::formats::source::Source;

/// A construct that cannot be read. It is an error only if the design uses its module.
#[derive(Clone, Debug)]
pub struct Unsupported<'a> {
    pub part: &'a str,
    pub message: String,
    pub remedy: &'static str,
}

pub fn refuse<'a, T>(
    part: &'a str,
    message: impl Into<String>,
    remedy: &'static str,
) -> Result<T, Unsupported<'a>> {
    Err(Unsupported { part, message: message.into(), remedy })
}

#[derive(Clone, Debug)]
pub enum NetTerm<'a> {
    Net(&'a str, Option<Bounds>),
    /// The bits from the left. `None` is x or z.
    Constant(Vec<Option<bool>>),
}

/// Nearly every expression has one term, which then takes no allocation.
pub type NetTerms<'a> = SmallVec<[NetTerm<'a>; 1]>;

/// A concatenation, from the left. It is empty for an open pin.
#[derive(Clone, Debug, Default)]
pub struct Expression<'a> {
    pub start: &'a str,
    pub parts: NetTerms<'a>,
}

impl<'a> Expression<'a> {
    pub fn net(name: &'a str) -> Self {
        Self { start: name, parts: smallvec![NetTerm::Net(name, None)] }
    }

    /// The net's name, if the expression is one whole net.
    pub fn name(&self) -> Option<&'a str> {
        match self.parts[..] {
            [NetTerm::Net(name, None)] => Some(name),
            _ => None,
        }
    }
}

/// A port in a module's header or on an instance: `.name(expression)`, or the expression alone.
pub type Connection<'a> = (Option<&'a str>, Expression<'a>);

#[derive(Debug)]
pub struct Declaration<'a> {
    pub name: &'a str,
    pub direction: Option<Direction>,
    pub bus: Option<Bounds>,
}

#[derive(Debug)]
pub struct ParsedInstance<'a> {
    pub kind: &'a str,
    pub name: &'a str,
    pub array: Option<Bounds>,
    pub connections: Vec<Connection<'a>>,
    pub attributes: &'a str,
    pub parameters: &'a str,
}

/// An `always` block, a table or a set of switches that is one plain flip-flop or latch.
#[derive(Debug)]
pub struct ParsedRegister<'a> {
    pub keyword: &'a str,
    /// The clock, the output and the data.
    pub pins: [&'a str; 3],
    pub is_latch: bool,
    pub active_low: bool,
}

#[derive(Debug, Default)]
pub struct ParsedModule<'a> {
    pub name: &'a str,
    /// The module's whole source text, with its attributes.
    pub text: &'a str,
    pub header: Vec<Connection<'a>>,
    pub declarations: Vec<Declaration<'a>>,
    pub instances: Vec<ParsedInstance<'a>>,
    /// Target and source.
    pub assigns: Vec<[Expression<'a>; 2]>,
    pub register: Option<ParsedRegister<'a>>,
    /// Whether it is a user-defined primitive.
    pub is_primitive: bool,
    /// Whether it is marked `(* blackbox *)`. Format 1 overwrites this with `mentions_black_box`.
    pub is_black_box: Cell<bool>,
    /// Whether `blackbox` or `black_box` appears anywhere in its attributes, even in a value.
    pub mentions_black_box: bool,
    pub refusal: Option<Unsupported<'a>>,
    /// The names in the text skipped after `refusal`, which include any modules that it uses.
    pub unread: Vec<&'a str>,
}

impl ParsedModule<'_> {
    pub fn is_empty(&self) -> bool {
        self.instances.is_empty() && self.assigns.is_empty()
    }
}

pub fn problem(source: &Source, refusal: Unsupported) -> Problem {
    source.blame(refusal.part, refusal.message, refusal.remedy)
}
