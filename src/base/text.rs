//! Formats numbers with thousands separators.

use itertools::Itertools;

/// `1,234,567`, rounded to a whole number.
pub fn grouped(figure: f64) -> String {
    let digits = format!("{figure:.0}");
    digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).join(",")
}

pub fn count(count: usize) -> String {
    grouped(count as f64)
}
