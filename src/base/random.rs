//! Seeded randomness that is the same on every machine.

pub use rand::RngExt;
use rand::SeedableRng;

pub type Random = rand_chacha::ChaCha8Rng;

/// One of the independent streams of `seed`. Parallel work takes a stream for each item, so that
/// the result does not depend on the number of threads.
pub fn seeded(seed: u64, stream: u64) -> Random {
    let mut random = Random::seed_from_u64(seed);
    random.set_stream(stream);
    random
}
