//! Response compaction: an XOR network over the leaves, straight to `scan_out` or through a MISR.

mod misr;
mod network;
mod rtl;
mod xor;

pub use network::{Compactor, CompactorKind};
