//! Counts how many of a STIL input's expected responses the tester program still compares.

use rayon::prelude::*;
use serde::Serialize;

use super::pattern::{Pattern, PatternSet, Responses};
use super::replay::signatures;
use crate::codec::Codec;

/// Counts of the scan cells' expected values that are not X.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct GivenResponses {
    pub bits: usize,
    /// Those in which a single error reaches a compared bit of `scan_out`.
    pub compared: usize,
}

impl PatternSet {
    pub fn given_responses(&self, codec: &Codec) -> Option<GivenResponses> {
        if self.responses != Responses::Given {
            return None;
        }
        let signatures = signatures(codec, &self.patterns);
        let compared = |(index, pattern): (usize, &Pattern)| match signatures(index) {
            Some(signatures) => signatures.iter().filter(|&&signature| signature != 0).count(),
            None => pattern.response.care_count(),
        };
        Some(GivenResponses {
            bits: self.patterns.iter().map(|pattern| pattern.response.care_count()).sum(),
            compared: self.patterns.par_iter().enumerate().map(compared).sum(),
        })
    }
}
