//! Algebra over the field of two elements, where adding is XOR.

mod basis;
mod echelon;
mod mersenne;
mod polynomial;

pub use basis::{Basis, Equation, Word};
pub use echelon::{Echelon, Refusal};
pub use polynomial::Polynomial;
#[cfg(test)]
pub use basis::example;

