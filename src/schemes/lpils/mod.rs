//! Low-power Illinois scan: channels are broadcast to groups of chains, and most chains take their
//! bits only in the last few shifts.

mod colour;
mod decompressor;
mod encode;
mod grid;
mod keys;
mod model;
mod rtl;
mod solve;
#[cfg(test)]
mod tests;

pub use grid::MODE_PIN;
pub use keys::read;
