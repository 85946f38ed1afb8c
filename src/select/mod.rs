//! Chooses the codec.

mod aliasing;
mod candidates;
mod fallback;
mod limits;
mod pruning;
mod trial;

pub use candidates::{feasible_codecs, with_best_compactors};
pub use fallback::{may_fall_back, unless_it_pays};
pub use limits::limits;
pub use trial::{Selection, select_codec};
