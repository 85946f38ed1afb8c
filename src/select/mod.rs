//! Chooses the codec.

mod aliasing;
mod candidates;
mod limits;
mod trial;

pub use candidates::feasible_codecs;
pub use limits::limits;
pub use trial::{Selection, select_codec};
