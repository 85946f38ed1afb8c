//! The stimulus bits, cycles and toggles that are measured in a run of the tester program.

use itertools::izip;

use super::pattern::Pattern;
use crate::codec::Toggles;
use crate::cube::Cube;

/// The figures for the shift pulses between two captures.
#[derive(Clone, Copy, Debug, Default)]
pub struct ShiftFigures {
    /// Channels times tester periods.
    pub bits: usize,
    pub total: Toggles,
    /// The most toggles on one pulse.
    pub peak: u64,
    /// The same, if every response were all zeros.
    pub shift_in_peak: u64,
}

impl ShiftFigures {
    pub(super) fn count(&mut self, pulse: Toggles) {
        self.total += pulse;
        self.peak = self.peak.max(pulse.all);
        self.shift_in_peak = self.shift_in_peak.max(pulse.shift_in);
    }
}

#[derive(Clone, Copy, Debug)]
pub struct PatternFigures {
    /// The shifts that load this pattern and unload the previous one.
    pub shifts: ShiftFigures,
    /// Cells that toggle on its launch pulse, or on its only capture pulse.
    pub capture_toggles: usize,
}

impl PatternFigures {
    pub(super) fn new(pattern: &Pattern, loaded: &Cube, shifts: ShiftFigures) -> Self {
        let next = pattern.launched.as_ref().unwrap_or(&pattern.response);
        // A load leaves no cell X.
        let toggles = izip!(next.care_words(), next.value_words(), loaded.value_words())
            .map(|(care, next, loaded)| (care & (next ^ loaded)).count_ones() as usize);
        Self { shifts, capture_toggles: toggles.sum() }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Figures {
    pub patterns: Vec<PatternFigures>,
    pub last_unload: ShiftFigures,
    pub cycles: usize,
    pub periods: usize,
    /// The output bits that the tester compares.
    pub response_bits: usize,
}

impl Figures {
    pub fn stimulus_bits(&self) -> usize {
        self.patterns.iter().map(|pattern| pattern.shifts.bits).sum()
    }

    /// The mean over the patterns.
    pub fn mean(&self, figure: impl Fn(&PatternFigures) -> u64) -> f64 {
        self.patterns.iter().map(figure).sum::<u64>() as f64 / self.patterns.len().max(1) as f64
    }

    pub fn shift_in(&self) -> f64 {
        self.mean(|pattern| pattern.shifts.total.shift_in)
    }

    pub fn shift_out(&self) -> f64 {
        let last = self.last_unload.total.shift_out as f64 / self.patterns.len().max(1) as f64;
        self.mean(|pattern| pattern.shifts.total.shift_out) + last
    }

    /// Each load's shifts, then the last unload's.
    pub fn all_shifts(&self) -> impl Iterator<Item = &ShiftFigures> {
        self.patterns.iter().map(|pattern| &pattern.shifts).chain([&self.last_unload])
    }
}
