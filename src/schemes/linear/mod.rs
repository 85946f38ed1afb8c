//! A ring generator and a phase shifter: every cell is an XOR of tester bits, and a load is a
//! solution of one equation for each care bit.

mod area;
mod broadcast;
mod decompressor;
mod design;
mod encode;
mod fill;
mod incremental;
mod keys;
mod model;
mod pace;
mod plan;
mod ring;
mod rtl;
mod slices;
mod solutions;
mod solve;
#[cfg(test)]
mod tests;
mod zones;

pub use keys::read;
