//! Test generation and compaction.

mod appetite;
mod backlog;
mod fill;
mod generator;
mod growth;
mod guide;
mod judge;
mod lone;
mod marks;
mod meter;
mod pass;
mod relax;
mod samples;
mod search;
mod survey;
mod target;
mod tester;
#[cfg(test)]
mod tests;
mod through;

pub use fill::Filler;
pub use generator::Generator;
pub use lone::lone_tests;
pub use samples::Samples;
pub use survey::{Class, Survey};
pub use target::{Coverage, Target};
pub use through::{Options, generate};

pub fn knob(name: &'static str, default: f64) -> f64 {
    thread_local!(static K: std::cell::RefCell<Vec<(usize, f64)>> = Default::default());
    K.with_borrow_mut(|k| {
        if let Some(x) = k.iter().find(|x| x.0 == name.as_ptr() as usize) {
            return x.1;
        }
        let v = std::env::var(format!("TUNE_{name}")).map_or(default, |v| v.parse().unwrap());
        k.push((name.as_ptr() as usize, v));
        v
    })
}
