//! Uncompressed scan: one chain on each channel.

mod decompressor;
mod encode;
mod model;
mod solve;

pub use encode::{PlainEncoder, plain_load};
pub use solve::read;
