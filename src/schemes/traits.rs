//! What every scheme provides.

use itertools::Itertools;

use super::core::Core;
use super::fill::Fill;
use super::load::{Encoded, Filled, Load};
use crate::base::Random;
use crate::cube::Cube;
use crate::dft::Wiring;
use crate::rtl::{Gates, Module};

/// Solved hardware.
///
/// Its top module is `NAME_decompressor`, with the ports `clk`, `rst_n` (asynchronous), `enable`,
/// `scan_in`, its mode pin if it has one, `seg_out`, `seg_in` and `seg_shift`. While `enable`
/// is 0 its outputs are ignored, and a pulse makes it ready for a new load, as reset does.
pub trait Decompressor: Send + Sync {
    fn wiring(&self) -> &Wiring;

    /// The `scan` and `codec` tables of a config that pins every choice, but for `codec.scheme`.
    fn settings(&self) -> toml::Table;

    /// The main parameters in a few words, such as `layers 32-8-4, interleaved`.
    fn summary(&self) -> String;

    /// The blocks between `scan_in` and the segments, for the report's diagram.
    fn stages(&self) -> Vec<DiagramStage>;

    /// Sentences for the report: limits of the design, and how near it comes to a bound.
    fn notes(&self, _cores: &[Core], _loads: usize) -> Vec<String> {
        Vec::new()
    }

    /// Which cube of each core goes into each pattern. Every cube stands once.
    fn align(&self, cores: &[Core]) -> Vec<Vec<Option<usize>>> {
        Core::side_by_side(cores)
    }

    /// One entry for each cube, in the order that the tester applies them, starting from reset.
    /// A load may lean on the state that the one before left in the decompressor.
    fn encode(&self, cubes: &[Cube], fill: Fill, seed: u64) -> Vec<Encoded>;

    /// An empty load. What it becomes sets the same cells whatever came before it, so drafted
    /// loads can be removed and reordered.
    fn encoder(&self) -> Box<dyn IncrementalEncoder + '_>;

    /// Empty loads that toggle fewer cells than [`encoder`](Self::encoder). The first stirs at most about
    /// `share` of the cells, each later one more, and the last takes any cube that `encoder` does.
    fn low_power_encoders(&self, _share: f64) -> Vec<Box<dyn IncrementalEncoder + '_>> {
        Vec::new()
    }

    /// Like a drafted load, but as varied as the hardware allows: the chain test's stimulus.
    fn noise(&self, random: &mut Random) -> Load {
        self.encoder().finish(Fill::Random, random).load
    }

    /// The reference model, just after reset.
    fn model(&self) -> Box<dyn ReferenceModel + '_>;

    fn rtl(&self, name: &str) -> Vec<Module>;

    fn gates(&self) -> Gates;
}

/// One block of a diagram.
#[derive(Clone, Debug, serde::Serialize)]
pub struct DiagramStage {
    pub title: String,
    /// A few words, such as `32 flip-flops`.
    pub detail: String,
}

/// One load under construction, for a generator that asks "does this still fit, and at what cost?"
pub trait IncrementalEncoder: Send + Sync {
    /// The stimulus bits that the load takes so far.
    fn bits(&self) -> usize;

    /// Takes all of these `(cell, value)` pairs if the load then costs at most `budget` bits, and
    /// otherwise stays as it was. A pair may repeat one taken earlier, or contradict it.
    fn add(&mut self, care: &[(usize, bool)], budget: usize) -> bool;

    /// A quick hint; only [`add`](Self::add) is sure.
    fn implied_value(&self, cell: usize) -> ImpliedValue;

    fn finish(&self, fill: Fill, random: &mut Random) -> Filled;

    /// Like [`finish`](Self::finish), but it also heeds each cell's pull: the shift toggles that a 1
    /// there is worth more than a 0.
    fn finish_towards(&self, fill: Fill, weights: &[i32], random: &mut Random) -> Filled {
        // Cell by cell there is no weighing a pull against the transitions that it makes.
        if fill != Fill::Capture {
            return self.finish(fill, random);
        }
        let (mut encoder, pulled) =
            (self.fork(), (0..weights.len()).filter(|&cell| weights[cell] != 0));
        for cell in pulled.sorted_by_key(|&cell| -weights[cell].abs()) {
            if encoder.implied_value(cell) == ImpliedValue::Either {
                encoder.add(&[(cell, weights[cell] > 0)], self.bits());
            }
        }
        encoder.finish(fill, random)
    }

    /// Whether [`finish_towards`](Self::finish_towards) heeds the weights under every fill.
    fn weighs_cells(&self) -> bool {
        false
    }

    fn fork(&self) -> Box<dyn IncrementalEncoder + '_>;
}

/// What a draft can do for a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ImpliedValue {
    /// Neither value is known to be cheaper.
    Either,
    /// This value is free; the other takes more bits.
    Cheaper(bool),
    /// The other value cannot be had at any cost.
    Forced(bool),
}

/// The decompressor's RTL, one clock cycle at a time. It shares no code with the encoder.
///
/// Model and RTL agree on every input, also past the end of a load and on codes that no encoder
/// writes: a MISR is emptied by shifting on with `scan_in` at 0.
pub trait ReferenceModel: Send {
    /// A pulse with `enable` at 1. Pushes each segment that takes the edge, with what it takes.
    fn shift(&mut self, scan_in: u64, mode: bool, shifted: &mut Vec<(usize, Feed)>);

    /// A pulse with `enable` at 0.
    fn restart(&mut self);
}

/// What enters a segment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Feed {
    Bit(bool),
    /// The last cell of this segment, as it was before the edge.
    From(usize),
}
