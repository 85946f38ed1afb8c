//! Multilayer data copy: a buffer assembles each slice, mostly from copies of earlier bits.

mod decompressor;
mod encode;
mod fill;
mod incremental;
mod lookahead;
mod model;
mod order;
mod parse;
mod rtl;
mod search;
mod solve;
mod stream;
#[cfg(test)]
mod tests;

pub use solve::read;
