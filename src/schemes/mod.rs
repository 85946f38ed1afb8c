//! The compression schemes, and the traits through which everything else uses them.
//!
//! A [`Solver`] turns a [`Task`] into candidate [`Decompressor`]s. A decompressor encodes finished
//! cubes, offers a [`Draft`] to a generator that is still making one, and gives the [`Model`] that
//! checks both.

mod linear;
mod lpils;
mod mdc;
mod plain;
mod tree;
mod xor;

#[cfg(test)]
pub mod contract;
mod descent;
mod load;
mod task;
mod traits;

pub use load::{Encoded, Filled, Load};
pub use plain::{Straight, straight};
pub use task::{Candidate, Core, Objective, Task};
pub use traits::{Decompressor, Draft, Feed, Model, Offer, Solver, Stage};

use crate::formats::settings::Section;

pub struct Scheme {
    pub name: &'static str,
    /// Asks `[codec]` for every key of the scheme, and refuses what is wrong whatever the cubes.
    /// `channels` belongs to all schemes and arrives in the [`Task`].
    pub read: fn(&mut Section) -> Box<dyn Solver>,
}

/// Of equally good schemes, the earlier wins.
pub const SCHEMES: &[Scheme] = &[
    Scheme { name: "plain", read: plain::read },
    Scheme { name: "mdc", read: mdc::read },
    Scheme { name: "xor", read: xor::read },
    Scheme { name: "linear", read: linear::read },
    Scheme { name: "lpils", read: lpils::read },
    Scheme { name: "tree", read: tree::read },
    // A new scheme is one more line here.
];
