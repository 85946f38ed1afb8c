//! The XOR network that joins the compactor inputs, and the MISR that may follow it.

use super::misr::Misr;
use super::xor;
use crate::base::{RngExt, seeded};
use crate::cube::ones;
use crate::formats::settings::OneOf;
use crate::gf2::Polynomial;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CompactorKind {
    Xor,
    Misr,
}

impl CompactorKind {
    pub const WORDS: OneOf<'static, Self> = OneOf(&[("xor", Self::Xor), ("misr", Self::Misr)]);
}

#[derive(Clone, Debug)]
pub struct Compactor {
    pub outputs: usize,
    /// The segment that drives each compactor input.
    pub inputs: Vec<usize>,
    /// For each input, a bit mask of the [lanes](Self::lanes) that it feeds.
    pub columns: Vec<u64>,
    pub misr: Option<Misr>,
}

impl Compactor {
    pub fn xor(inputs: Vec<usize>, outputs: usize) -> Self {
        Self { outputs, columns: xor::columns(inputs.len(), outputs), inputs, misr: None }
    }

    pub fn misr(inputs: Vec<usize>, outputs: usize, polynomial: Option<Polynomial>) -> Self {
        // With 16 stages, one faulty chip in 65,536 aliases. More inputs get more stages, up to 32.
        let stages = inputs.len().clamp(16, 32).max(outputs);
        let misr = Misr::new(polynomial.unwrap_or_else(|| Polynomial::primitive(stages)));
        let columns = xor::round_robin(inputs.len(), misr.stages());
        Self { outputs, inputs, columns, misr: Some(misr) }
    }

    /// Reassigns the columns by a compactor seed, to avoid aliasing. Seed 0 changes nothing.
    pub fn shuffled(&self, seed: u64) -> Self {
        let (mut columns, mut random) = (self.columns.clone(), seeded(0, seed));
        for last in (1..columns.len()).rev().filter(|_| seed > 0) {
            columns.swap(last, random.random_range(0..=last as u32) as usize);
        }
        Self { columns, ..self.clone() }
    }

    pub fn kind(&self) -> CompactorKind {
        if self.misr.is_some() { CompactorKind::Misr } else { CompactorKind::Xor }
    }

    /// The number of outputs of the XOR network. Each lane is a bit of `scan_out` or a MISR stage.
    pub fn lanes(&self) -> usize {
        self.misr.as_ref().map_or(self.outputs, Misr::stages)
    }

    /// The segment and the column of each compactor input.
    pub fn taps(&self) -> impl Iterator<Item = (usize, u64)> {
        self.inputs.iter().copied().zip(self.columns.iter().copied())
    }

    /// For each lane, the segments that are XORed into it.
    pub fn rows(&self) -> Vec<Vec<usize>> {
        let mut rows = vec![Vec::new(); self.lanes()];
        for (segment, column) in self.taps() {
            ones(column).for_each(|lane| rows[lane].push(segment));
        }
        rows
    }

    /// A note for the report, if an X or an error on one input can mask an error on another.
    /// `inputs` is what to call them; the RTL keeps the word that it was released with.
    pub fn aliasing_note(&self, inputs: &str) -> Option<String> {
        let needed = xor::outputs_for_distinct_columns(self.inputs.len());
        (self.misr.is_none() && self.outputs < needed).then(|| {
            format!(
                "The compactor has too few outputs ({}) to give each of its {} {inputs} a column \
                 of its own, which takes {needed}: an unknown value or an error in one segment can \
                 hide an error in another.",
                self.outputs,
                self.inputs.len()
            )
        })
    }
}
