//! The state that the design rules share.

use rustc_hash::{FxHashMap, FxHashSet};

use super::violations::Violations;
use crate::circuit::{Register, Signals, Wire};
use crate::dft::insert::Editor;

/// Analyses the original design, and applies the DRC fixes to a copy.
pub struct Checker<'a> {
    pub signals: &'a Signals<'a>,
    pub editor: Editor,
    pub violations: Violations,
    pub blocks_unknowns: bool,
    pub clock_tree: Vec<bool>,
    /// For each instance, whether test mode treats it as a black box.
    pub opaque: Vec<bool>,
    /// The input port on each net that has one.
    pub pins: FxHashMap<Wire, Wire>,
    /// The shadow cells: scan cells that DRC fixes add as control and observation points.
    pub shadows: Vec<Register>,
    /// The clock gates that drive scan cells: their output nets, and their latches.
    pub gates: FxHashSet<Wire>,
    pub gate_latches: FxHashSet<usize>,
    /// Whether test logic lets the tester drive the bidirectional pins.
    pub drives_pads: bool,
    /// Whether a clock gate is opened by its test pin, as from format 3 on.
    pub uses_test_pins: bool,
    /// Caches the input pin that each gated clock comes from.
    pub sources: FxHashMap<Wire, Option<Wire>>,
    /// The inputs that the tester pulses.
    pub clocks: Vec<Wire>,
    /// The added clock pins, keyed by the pin that each replaces; `None` is for generated clocks.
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
