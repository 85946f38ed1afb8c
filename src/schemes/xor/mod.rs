//! Adjustable-width linear expansion: an XOR gate for each chain, and a code in every word that
//! says how many blocks of chains the word loads.

mod area;
mod decompressor;
mod design;
mod encode;
mod equations;
mod factors;
mod fill;
mod incremental;
mod keys;
mod model;
mod network;
mod rtl;
mod solve;
#[cfg(test)]
mod tests;
mod tune;

pub use keys::read;
