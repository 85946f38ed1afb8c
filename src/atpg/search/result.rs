//! What a search is asked, and what it answers.

use super::relax::Care;
use crate::fault::Observability;

pub enum SearchResult {
    /// The care bits that the cube lacks.
    Test(Care),
    /// No extension of the cube is a test.
    None,
    Undecided,
}

/// What a test must do besides showing its fault at some probe.
#[derive(Clone, Copy, Default)]
pub struct SearchConstraints<'a> {
    /// Sets of bits, none of which may stand whole.
    pub forbidden: &'a [Care],
    /// If given, the fault must show at a probe that no other with its signature cancels.
    pub observability: Option<&'a Observability>,
}
