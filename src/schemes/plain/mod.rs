//! Uncompressed scan: one chain on each channel.

mod decompressor;
mod encode;
mod model;
mod solve;

pub use encode::{PlainEncoder, straight};
pub use solve::read;
