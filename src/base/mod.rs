//! What all modules need: errors, index types, seeded randomness, the log and number formatting.

mod error;
#[macro_use]
mod index;
mod log;
mod memory;
mod progress;
mod random;
mod resources;
mod text;

pub use error::{Error, Place, Problem, Result, nearest};
pub use index::{Id, Ids};
pub use log::{Verbosity, log, log_text, start_log, timed, warn};
pub use memory::{MemoryBudget, MemoryWatch, require_memory};
pub use progress::Progress;
pub use random::{Random, RngExt, seeded};
/// TMP
#[macro_export]
macro_rules! tune {
    ($n:literal, $d:expr) => {{
        static V: std::sync::LazyLock<f64> = std::sync::LazyLock::new(|| {
            std::env::var($n).ok().map_or($d as f64, |v| v.parse().unwrap())
        });
        *V
    }};
}
pub use resources::cpu_seconds; // TMP
pub use text::{count, grouped};

pub static STATS: std::sync::Mutex<
    std::collections::BTreeMap<(usize, bool, &'static str), [u64; 5]>,
> = std::sync::Mutex::new(std::collections::BTreeMap::new()); // TMP
pub fn stat(key: (usize, bool, &'static str), v: [u64; 5]) {
    if tune!("STAT", 0) > 0.0 {
        let mut s = STATS.lock().unwrap();
        let e = s.entry(key).or_default();
        for i in 0..5 {
            e[i] += v[i];
        }
    }
} // TMP
pub fn dump() {
    for (k, v) in std::mem::take(&mut *STATS.lock().unwrap()) {
        eprintln!(
            "   {k:?} n={} Msteps={:.1} setup={} solve={} relax={} cone={}",
            v[0],
            (v[1] + v[2] + v[3]) as f64 / 1e6,
            v[1] / v[0],
            v[2] / v[0],
            v[3] / v[0],
            v[4] / v[0]
        );
    }
} // TMP
