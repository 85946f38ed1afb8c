//! One scan tree over several cores, after Zeng and Ito (IEICE Transactions, 2006).
//!
//! The cores' chains branch from one another, so that all cells at one depth take the same bit.
//! Their cubes are merged into vectors, which a selective Huffman code may compress further.

mod align;
mod area;
mod code;
mod decompressor;
mod design;
mod encode;
mod fit;
mod fold;
mod keys;
mod layout;
mod merge;
mod model;
mod place;
mod rate;
mod rematch;
mod rtl;
mod settings;
mod solve;
mod splices;
#[cfg(test)]
mod tests;

pub use keys::read;
