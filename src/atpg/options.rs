//! The settings of a config that affect ATPG.

use crate::cost::PowerLimits;
use crate::schemes::Fill;

#[derive(Clone, Copy)]
pub struct AtpgOptions {
    pub fill: Fill,
    pub limits: PowerLimits,
    /// The number of patterns between resets of the codec.
    pub reset_every: Option<usize>,
    /// `None` asks for a quick trial, which serves only to compare codecs.
    pub effort: Option<usize>,
    /// Whether a pattern's pins and responses count beside its stimulus bits.
    pub counts_tester_bits: bool,
    /// Whether the passes show their progress and are logged.
    pub reports: bool,
    pub seed: u64,
}

impl AtpgOptions {
    /// Whether a fill needs to know what the circuit captures.
    pub fn needs_capture_power(&self) -> bool {
        self.fill == Fill::Capture || self.limits.capture.is_some()
    }

    pub fn has_limits(&self) -> bool {
        self.limits.capture.or(self.limits.shift).is_some()
    }
}
