//! Seeded corruption of valid files, for fuzzing the readers.

use crate::base::{RngExt, seeded};

/// Replaces a few random spans of `text` with nothing, another span, or one of `tokens`.
pub fn mutated(text: &str, tokens: &[&str], seed: u64) -> String {
    let (mut random, mut text) = (seeded(seed, 0), text.to_owned());
    for _ in 0..random.random_range(1..4) {
        let mut stretch = || {
            let start = text.floor_char_boundary(random.random_range(0..=text.len()));
            let longest = [2, 8, 80][random.random_range(0..3)];
            start..text.floor_char_boundary(start + random.random_range(0..longest))
        };
        let (target, other) = (stretch(), stretch());
        let pieces = ["", &text[other], tokens[random.random_range(0..tokens.len())]];
        let piece = pieces[random.random_range(0..3)].to_owned();
        text.replace_range(target, &piece);
    }
    text
}

/// The number of files to try, which `CUBEPRESS_MUTATIONS` overrides.
pub fn rounds() -> u64 {
    std::env::var("CUBEPRESS_MUTATIONS").map_or(1500, |n| n.parse().unwrap())
}
