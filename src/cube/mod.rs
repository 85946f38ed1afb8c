//! Test cubes: rows of 0, 1 and X.

mod planes;
mod random;

#[cfg(test)]
pub use planes::cube;
pub use planes::{Bits, Cube, ones, pack, symbol, transpose};
pub use random::random_cubes;
