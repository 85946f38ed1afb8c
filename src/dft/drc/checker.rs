//! The state that the design rules share.

use rustc_hash::{FxHashMap, FxHashSet};

use super::violations::Violations;
use crate::circuit::{Register, Signals, Wire};
use crate::dft::insert::Editor;

/// Looks at the design as it came, and edits a copy.
pub struct Checker<'a> {
    pub signals: &'a Signals<'a>,
    pub editor: Editor,
    pub violations: Violations,
    pub blocks: bool,
    pub clock_tree: Vec<bool>,
    /// By instance: those that test mode cannot see through.
    pub opaque: Vec<bool>,
    /// The input port on each net that has one.
    pub pins: FxHashMap<Wire, Wire>,
    /// The scan cells that were added.
    pub shadows: Vec<Register>,
    /// The clock gates that scan cells are behind: their outputs, and their latches.
    pub gates: FxHashSet<Wire>,
    pub gate_latches: FxHashSet<usize>,
    /// Whether test logic lets the tester drive the bidirectional pins.
    pub frees_pads: bool,
    /// The input that each gated clock comes from.
    pub sources: FxHashMap<Wire, Option<Wire>>,
    /// The inputs that the tester pulses.
    pub clocks: Vec<Wire>,
    /// Those of them that were added, by the pin that each stands in for.
    pub test_clocks: FxHashMap<Option<Wire>, Wire>,
}

impl Checker<'_> {
    pub fn note(
        &mut self,
        rule: &'static str,
        action: impl Into<String>,
        instance: usize,
    ) -> usize {
        self.violations.note(rule, action, self.signals.topology.netlist.instance_name(instance))
    }
}
