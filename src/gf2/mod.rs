//! Linear algebra and polynomials over GF(2), where addition is XOR.

mod basis;
mod mersenne;
mod polynomial;

#[cfg(test)]
pub use basis::example;
pub use basis::{Basis, Equation, Word};
pub use polynomial::Polynomial;
