//! One reader or writer a file format.

pub mod bench;
pub mod cubes;
mod netlist;
pub mod settings;
mod sink;
mod source;

pub use netlist::read_circuit;
pub use sink::Sink;
pub use source::Source;
