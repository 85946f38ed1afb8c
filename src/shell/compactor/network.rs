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
    /// The segments that it reads.
    pub leaves: Vec<usize>,
    /// For each leaf, the lanes that it joins: bits of `scan_out`, or stages of the MISR.
    pub columns: Vec<u64>,
    pub misr: Option<Misr>,
}

impl Compactor {
    pub fn xor(leaves: Vec<usize>, outputs: usize) -> Self {
        Self { outputs, columns: xor::columns(leaves.len(), outputs), leaves, misr: None }
    }

    pub fn misr(leaves: Vec<usize>, outputs: usize, polynomial: Option<Polynomial>) -> Self {
        // Sixteen stages let one faulty chip in 65,536 through; more leaves earn more stages.
        let stages = leaves.len().clamp(16, 32).max(outputs);
        let misr = Misr::new(polynomial.unwrap_or_else(|| Polynomial::primitive(stages)));
        let columns = xor::in_turn(leaves.len(), misr.stages());
        Self { outputs, leaves, columns, misr: Some(misr) }
    }

    /// The same compactor with its columns dealt out another way, to part paths that cancel.
    pub fn shuffled(&self, attempt: u64) -> Self {
        let (mut columns, mut random) = (self.columns.clone(), seeded(0, attempt));
        for last in (1..columns.len()).rev().filter(|_| attempt > 0) {
            columns.swap(last, random.random_range(0..=last as u32) as usize);
        }
        Self { columns, ..self.clone() }
    }

    pub fn kind(&self) -> CompactorKind {
        if self.misr.is_some() { CompactorKind::Misr } else { CompactorKind::Xor }
    }

    pub fn lanes(&self) -> usize {
        self.misr.as_ref().map_or(self.outputs, Misr::stages)
    }

    /// Each leaf with the lanes that it joins.
    pub fn taps(&self) -> impl Iterator<Item = (usize, u64)> {
        self.leaves.iter().copied().zip(self.columns.iter().copied())
    }

    /// The leaves that join each lane.
    pub fn rows(&self) -> Vec<Vec<usize>> {
        let mut rows = vec![Vec::new(); self.lanes()];
        for (leaf, column) in self.taps() {
            ones(column).for_each(|lane| rows[lane].push(leaf));
        }
        rows
    }

    /// A sentence for the report, if one unknown segment can hide another's error.
    pub fn weakness(&self) -> Option<String> {
        let needed = xor::outputs_for_distinct_columns(self.leaves.len());
        (self.misr.is_none() && self.outputs < needed).then(|| {
            format!(
                "The compactor has too few outputs ({}) to give each of its {} segments a column \
                 of its own, which takes {needed}: an unknown value or an error in one segment can \
                 hide an error in another.",
                self.outputs,
                self.leaves.len()
            )
        })
    }
}
