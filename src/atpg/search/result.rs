//! The constraints on a test search, and its result.

use serde::{Deserialize, Serialize};

use super::relax::Care;
use crate::fault::Observability;

#[derive(Serialize, Deserialize)]
pub enum SearchResult {
    /// A test, as the care bits to add to the cube.
    Test(Care),
    /// No extension of the cube is a test.
    None,
    Undecided,
}

/// What a test must do besides detecting its fault at some observation point.
#[derive(Clone, Copy, Default)]
pub struct SearchConstraints<'a> {
    /// Sets of care bits that the codec cannot load. A test must not contain the whole of any set.
    pub forbidden: &'a [Care],
    /// If given, the fault must fail one observation point and no other of the same signature.
    pub observability: Option<&'a Observability>,
}
