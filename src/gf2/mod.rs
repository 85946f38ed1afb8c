//! Algebra over the field of two elements, where adding is XOR.

mod mersenne;
mod polynomial;

pub use polynomial::Polynomial;
