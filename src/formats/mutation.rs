//! Seeded damage to valid files, for the readers' tests.

use crate::base::{RngExt, seeded};

/// Cuts, repeats and swaps stretches of `text`, and drops troublesome tokens into it.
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

/// `CUBEPRESS_MUTATIONS` sets the length of a run.
pub fn rounds() -> u64 {
    std::env::var("CUBEPRESS_MUTATIONS").map_or(1500, |n| n.parse().unwrap())
}
