//! How much of the given responses a program checks.

use rayon::prelude::*;
use serde::Serialize;

use super::{Pattern, Program, Responses};
use crate::codec::Codec;

/// Counts of the scan cells' expected values that are not X.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct GivenResponses {
    pub bits: usize,
    /// Those in which a single error reaches a compared bit of `scan_out`.
    pub compared: usize,
}

impl Program {
    pub fn given_responses(&self, codec: &Codec) -> Option<GivenResponses> {
        if self.responses != Responses::Given {
            return None;
        }
        let flush = codec.flush();
        let compared = |(index, pattern): (usize, &Pattern)| {
            if pattern.bypass.is_some() {
                return pattern.response.care_count();
            }
            let next = self
                .patterns
                .get(index + 1)
                .filter(|next| next.bypass.is_none() && !next.after_reset);
            let signatures = codec.signatures(
                &pattern.response,
                &pattern.mask,
                next.map_or(&flush, |next| &next.load),
            );
            signatures.iter().filter(|&&signature| signature != 0).count()
        };
        Some(GivenResponses {
            bits: self.patterns.iter().map(|pattern| pattern.response.care_count()).sum(),
            compared: self.patterns.par_iter().enumerate().map(compared).sum(),
        })
    }
}
