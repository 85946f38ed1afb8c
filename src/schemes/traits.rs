//! The traits that every scheme implements: its decompressor, encoder and reference model.

use itertools::Itertools;

use super::core::Core;
use super::fill::Fill;
use super::load::{Encoded, Filled, Load};
use crate::base::Random;
use crate::cube::Cube;
use crate::dft::Wiring;
use crate::rtl::{Gates, Module};

/// A decompressor with all of its parameters chosen.
///
/// Its top module is `NAME_decompressor`, with the ports `clk`, `rst_n` (asynchronous), `enable`,
/// `scan_in`, its mode pin if it has one, `seg_out`, `seg_in` and `seg_shift`. While `enable`
/// is 0 its outputs are ignored, and a pulse makes it ready for a new load, as reset does.
pub trait Decompressor: Send + Sync {
    fn wiring(&self) -> &Wiring;

    /// The `scan` and `codec` tables of a config that pins every choice except `codec.scheme`.
    fn settings(&self) -> toml::Table;

    /// The main parameters in a few words, such as `layers 32-8-4, interleaved`.
    fn summary(&self) -> String;

    /// The blocks between `scan_in` and the segments, for the report's diagram.
    fn stages(&self) -> Vec<DiagramStage>;

    /// Notes for the report, such as the design's limitations or its distance from a lower bound.
    fn notes(&self, _cores: &[Core], _loads: usize) -> Vec<String> {
        Vec::new()
    }

    /// Chooses which cube of each core goes into each pattern. Every cube is used exactly once.
    fn align(&self, cores: &[Core]) -> Vec<Vec<Option<usize>>> {
        Core::side_by_side(cores)
    }

    /// Encodes every cube, and returns the results in the order that the tester applies them after
    /// reset. A load may depend on the state that the previous load left in the decompressor.
    fn encode(&self, cubes: &[Cube], fill: Fill, seed: u64) -> Vec<Encoded>;

    /// An encoder with no care bits yet. Its load does not depend on earlier loads, so such
    /// patterns can be removed and reordered.
    fn encoder(&self) -> Box<dyn IncrementalEncoder + '_>;

    /// Encoders whose loads toggle fewer cells. The first toggles at most about `share` of them,
    /// each later one more, and the last accepts any cube that [`Self::encoder`] does.
    fn low_power_encoders(&self, _share: f64) -> Vec<Box<dyn IncrementalEncoder + '_>> {
        Vec::new()
    }

    /// A self-contained load that is as random as the hardware allows, for the chain test.
    fn random_load(&self, random: &mut Random) -> Load {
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

/// Builds one load as ATPG adds care bits, and reports whether they fit and at what cost.
pub trait IncrementalEncoder: Send + Sync {
    /// The stimulus bits that the load takes so far.
    fn bits(&self) -> usize;

    /// Adds all of these `(cell, value)` pairs if the load then takes at most `budget` bits, and
    /// otherwise changes nothing. A pair may repeat or contradict an earlier care bit.
    fn add(&mut self, care: &[(usize, bool)], budget: usize) -> bool;

    /// A quick hint about what a cell can take. Only [`add`](Self::add) gives a certain answer.
    fn implied_value(&self, cell: usize) -> ImpliedValue;

    /// The same for each of the design's `cells`.
    fn implied_values(&self, cells: usize) -> Vec<ImpliedValue> {
        (0..cells).map(|cell| self.implied_value(cell)).collect()
    }

    /// Up to `count` random loads that are up to about `extra_bits` longer, with `count` at most
    /// 64. It is empty unless the scheme can make them faster than by adding care bits to a fork.
    fn variants(&self, _count: usize, _extra_bits: usize, _random: &mut Random) -> Vec<Filled> {
        Vec::new()
    }

    fn finish(&self, fill: Fill, random: &mut Random) -> Filled;

    /// Like [`finish`](Self::finish), but also uses each cell's toggle weight: the toggles that a 1
    /// there saves compared with a 0.
    fn finish_towards(&self, fill: Fill, weights: &[i32], random: &mut Random) -> Filled {
        // Setting cells one by one ignores the shift toggles it adds, so only capture fill does it.
        if fill != Fill::Capture {
            return self.finish(fill, random);
        }
        let (mut encoder, weighted) =
            (self.fork(), (0..weights.len()).filter(|&cell| weights[cell] != 0));
        for cell in weighted.sorted_by_key(|&cell| -weights[cell].abs()) {
            if encoder.implied_value(cell) == ImpliedValue::Either {
                encoder.add(&[(cell, weights[cell] > 0)], self.bits());
            }
        }
        encoder.finish(fill, random)
    }

    /// Whether [`finish_towards`](Self::finish_towards) uses the weights under every fill.
    fn weighs_cells(&self) -> bool {
        false
    }

    fn fork(&self) -> Box<dyn IncrementalEncoder + '_>;
}

/// What the care bits in an incremental encoder imply for one cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ImpliedValue {
    /// Neither value is known to be cheaper.
    Either,
    /// This value adds no bits to the load, but the other does.
    Cheaper(bool),
    /// The other value cannot be encoded at any cost.
    Forced(bool),
}

/// A cycle-accurate model of the decompressor's RTL. It shares no code with the encoder.
///
/// The model must match the RTL on every input, including invalid codes and cycles past the end of
/// a load, because a MISR is unloaded by further shifts with `scan_in` at 0.
pub trait ReferenceModel: Send {
    /// One clock pulse with `enable` at 1. Appends each segment that shifts, with its input.
    fn shift(&mut self, scan_in: u64, mode: bool, shifted: &mut Vec<(usize, Feed)>);

    /// One clock pulse with `enable` at 0.
    fn restart(&mut self);
}

/// What enters a segment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Feed {
    Bit(bool),
    /// The last cell of this segment, as it was before the edge.
    From(usize),
}
