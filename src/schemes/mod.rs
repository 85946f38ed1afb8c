//! The compression schemes, and the traits through which everything else uses them.
//!
//! A [`Solver`] turns a [`Task`] into candidate [`Decompressor`]s. A decompressor encodes finished
//! cubes, gives ATPG an [`IncrementalEncoder`] for a cube that is still growing, and provides the
//! [`ReferenceModel`] that checks both.

mod linear;
mod lpils;
mod mdc;
mod plain;
mod tree;
mod xor;

#[cfg(test)]
pub mod contract;
mod core;
mod descent;
mod fill;
mod load;
mod task;
mod traits;

pub use core::Core;
pub use fill::Fill;
pub use load::{Encoded, Filled, Load};
pub use plain::{PlainEncoder, plain_load, plain_scan};
pub use task::{Candidate, Prices, Solver, Task};
pub use traits::{
    Decompressor, DiagramStage, Feed, ImpliedValue, IncrementalEncoder, ReferenceModel,
};

use self::lpils::MODE_PIN;
use crate::design::ModePin;
use crate::formats::settings::Section;

pub struct Scheme {
    pub name: &'static str,
    /// Reads the scheme's keys from `[codec]`, and reports the errors that do not depend on the
    /// cubes. `channels` is common to all schemes, and comes with the [`Task`].
    pub read: fn(&mut Section) -> Box<dyn Solver>,
    /// An extra input pin that the scheme's decompressors may have.
    pub mode_pin: Option<ModePin>,
}

/// The name of uncompressed scan, which is the baseline and the last resort.
pub const PLAIN: &str = "plain";

/// All schemes. When two are equally good, the earlier one is chosen.
pub const SCHEMES: &[Scheme] = &[
    Scheme { name: PLAIN, read: plain::read, mode_pin: None },
    Scheme { name: "mdc", read: mdc::read, mode_pin: None },
    Scheme { name: "xor", read: xor::read, mode_pin: None },
    Scheme { name: "linear", read: linear::read, mode_pin: None },
    Scheme { name: "lpils", read: lpils::read, mode_pin: Some(MODE_PIN) },
    Scheme { name: "tree", read: tree::read, mode_pin: None },
    // To add a scheme, add one line here.
];

pub fn mode_pins() -> Vec<ModePin> {
    SCHEMES.iter().filter_map(|scheme| scheme.mode_pin).collect()
}
