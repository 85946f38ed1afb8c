//! Uncompressed scan: one chain on each channel.

mod decompressor;
mod encode;
mod model;
mod solve;

pub use decompressor::plain_scan;
pub use encode::{PlainEncoder, plain_load};
pub use solve::read;
