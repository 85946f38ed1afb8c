//! The false and multicycle paths of a design's SDC, where they are written plainly.

mod objects;
mod reader;
mod tcl;

pub use objects::{PathEnd, PathEnds};
pub use reader::read_exceptions;
