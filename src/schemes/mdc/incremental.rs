//! The incremental encoder of `mdc`. It parses again only if a care bit does not fit the copies.

use super::encode::Loads;
use super::lookahead::Effort;
use super::parse::{Parse, greedy_bits};
use super::stream::{SliceLayout, Stream};
use crate::base::Random;
use crate::schemes::fill::Fill;
use crate::schemes::load::Filled;
use crate::schemes::traits::{ImpliedValue, IncrementalEncoder};

#[derive(Clone)]
pub struct MdcEncoder<'a> {
    layout: &'a SliceLayout,
    wanted: Stream,
    parse: Parse<'a>,
    /// The bits that the lookahead search saved over the greedy parse, when it last ran.
    saving: usize,
}

impl<'a> MdcEncoder<'a> {
    pub fn new(layout: &'a SliceLayout, layers: &'a [usize], wanted: Stream) -> Self {
        Self { layout, parse: Parse::new(&wanted, layers, Effort::QUICK), wanted, saving: 0 }
    }

    /// Sets the raw bits for these new positions of `wanted`, if the current copies allow it.
    fn fits_parse(&mut self, new: &[usize]) -> bool {
        let raw = |&at: &usize| (self.parse.source(at), self.wanted.get(at) == Some(true));
        let bits: Vec<_> = new.iter().map(raw).collect();
        self.parse.raw.try_set(bits.into_iter()).is_some()
    }

    /// Parses `wanted` again, and keeps the result if it is within `budget`.
    fn reparse(&mut self, budget: usize) -> bool {
        let layers = self.parse.layers;
        // Most attempts fail, and the greedy parse shows that at a fraction of the work.
        let greedy = greedy_bits(&self.wanted, layers);
        if greedy > budget.saturating_add(self.saving + layers[layers.len() - 1]) {
            return false;
        }
        let parse = Parse::new(&self.wanted, layers, Effort::QUICK);
        let fits = parse.bits() <= budget;
        if fits {
            (self.saving, self.parse) = (greedy.saturating_sub(parse.bits()), parse);
        }
        fits
    }
}

impl IncrementalEncoder for MdcEncoder<'_> {
    fn bits(&self) -> usize {
        self.parse.bits()
    }

    fn add(&mut self, care: &[(usize, bool)], budget: usize) -> bool {
        let placed = care.iter().map(|&(cell, value)| (self.layout.position(cell), value));
        let Some(new) = self.wanted.try_set(placed) else { return false };
        let fits = self.bits() <= budget && self.fits_parse(&new) || self.reparse(budget);
        if !fits {
            self.wanted.clear_bits(&new);
        }
        fits
    }

    fn implied_value(&self, cell: usize) -> ImpliedValue {
        let at = self.layout.position(cell);
        match self.wanted.get(at) {
            Some(value) => ImpliedValue::Forced(value),
            None => self
                .parse
                .raw
                .get(self.parse.source(at))
                .map_or(ImpliedValue::Either, ImpliedValue::Cheaper),
        }
    }

    fn finish(&self, fill: Fill, random: &mut Random) -> Filled {
        let loads = Loads::new(self.parse.clone(), self.layout.slices, fill, random);
        Filled { load: loads.code(0), cells: loads.cells(self.layout) }
    }

    fn fork(&self) -> Box<dyn IncrementalEncoder + '_> {
        Box::new(self.clone())
    }
}
