//! Response compaction: an XOR network that drives `scan_out` directly or through a MISR.

mod misr;
mod network;
mod rtl;
mod xor;

pub use network::{Compactor, CompactorKind};
