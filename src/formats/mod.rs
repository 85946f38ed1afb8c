//! One reader or writer a file format.

pub mod bench;
pub mod cubes;
mod source;

pub use source::Source;
