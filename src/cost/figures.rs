//! The cost of a tester program: what selection ranks, and what the reports print.

use serde::{Deserialize, Serialize};

use super::limits::PowerLimits;
use super::timing::TesterTiming;
use crate::patterns::{Figures, PatternFigures, Program, Responses, ShiftFigures};
use crate::shell::{Area, HoldLogic};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Cost {
    pub patterns: usize,
    pub volume: Volume,
    pub time: TestTime,
    pub area: AreaFigures,
    pub power: Power,
    pub over_limits: OverLimits,
    /// The codec and its hold logic, as a share of the design's area. It is 0 for bare cubes.
    pub area_share: f64,
}

/// What a cost depends on, besides the program.
#[derive(Clone, Copy)]
pub struct CostBasis {
    pub hold: HoldLogic,
    pub limits: PowerLimits,
    pub timing: TesterTiming,
    /// The design's standard cells, or infinity if it has no netlist.
    pub logic_ge: f64,
}

/// The bits that the tester stores.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Volume {
    /// For `scan_in`.
    pub stimulus_bits: usize,
    /// For the design's own inputs.
    pub pin_bits: usize,
    /// For the outputs that it compares.
    pub response_bits: usize,
    /// The sum of the three.
    pub tester_bits: usize,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct TestTime {
    pub tester_cycles: usize,
    pub tester_periods: usize,
    pub test_seconds: f64,
}

/// The patterns that exceed a power limit.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct OverLimits {
    /// The index after the last pattern stands for the final unload.
    pub over_shift_limit: Vec<usize>,
    pub over_capture_limit: Vec<usize>,
}

impl Cost {
    /// `figures` come from a run of `program`.
    pub fn new(program: Program, figures: &Figures, basis: CostBasis) -> Self {
        let CostBasis { hold, limits, timing, logic_ge } = basis;
        let area = program.codec.area(hold);
        let (set, cells) = (program.set, program.codec.wiring().cells());
        let simulated = set.responses == Responses::Simulated;
        let shift_peak =
            |shifts: &ShiftFigures| if simulated { shifts.peak } else { shifts.shift_in_peak };
        let capture = figures.patterns.iter().map(|pattern| pattern.capture_toggles as u64);
        Self {
            patterns: set.patterns.len(),
            volume: Volume::new(figures.stimulus_bits(), set.pin_bits(), figures.response_bits),
            time: TestTime {
                tester_cycles: figures.cycles,
                tester_periods: figures.periods,
                test_seconds: timing.seconds(figures.periods, set.fast_cycles()),
            },
            area: area.into(),
            area_share: area.total_ge() / logic_ge,
            power: Power::new(figures, simulated),
            over_limits: OverLimits {
                over_shift_limit: over(limits.shift, cells, figures.all_shifts().map(shift_peak)),
                over_capture_limit: over(limits.capture, cells, capture),
            },
        }
    }

    pub fn patterns_over_limits(&self) -> usize {
        self.over_limits.over_shift_limit.len() + self.over_limits.over_capture_limit.len()
    }
}

impl Volume {
    pub fn new(stimulus_bits: usize, pin_bits: usize, response_bits: usize) -> Self {
        let tester_bits = stimulus_bits + pin_bits + response_bits;
        Self { stimulus_bits, pin_bits, response_bits, tester_bits }
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct AreaFigures {
    pub decompressor_ge: f64,
    pub compactor_ge: f64,
    pub bypass_ge: f64,
    pub hold_ge: f64,
    pub codec_ge: f64,
}

/// Power in scan-cell toggles. A figure that needs responses is `None` without a netlist.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Power {
    pub shift_in: f64,
    pub shift_in_peak: u64,
    pub shift_out: Option<f64>,
    pub shift_peak: Option<u64>,
    pub capture_mean: Option<f64>,
    pub capture_peak: Option<usize>,
}

impl From<Area> for AreaFigures {
    fn from(area: Area) -> Self {
        Self {
            decompressor_ge: rounded(area.decompressor.ge()),
            compactor_ge: rounded(area.compactor.ge()),
            bypass_ge: rounded(area.bypass.ge()),
            hold_ge: rounded(area.hold_ge),
            codec_ge: rounded(area.codec().ge()),
        }
    }
}

impl Power {
    /// The mean shift-in toggles of a pattern plus its mean shift-out toggles.
    pub fn shift_toggles(&self) -> f64 {
        self.shift_in + self.shift_out.unwrap_or(0.0)
    }

    fn new(figures: &Figures, simulated: bool) -> Self {
        let capture = |pattern: &PatternFigures| pattern.capture_toggles;
        Self {
            shift_in: rounded(figures.shift_in()),
            shift_in_peak: figures
                .all_shifts()
                .map(|shifts| shifts.shift_in_peak)
                .max()
                .unwrap_or(0),
            shift_out: simulated.then(|| rounded(figures.shift_out())),
            shift_peak: figures.all_shifts().map(|shifts| shifts.peak).max().filter(|_| simulated),
            capture_mean: simulated
                .then(|| rounded(figures.mean(|pattern| capture(pattern) as u64))),
            capture_peak: figures.patterns.iter().map(capture).max().filter(|_| simulated),
        }
    }
}

fn over(limit: Option<f64>, cells: usize, toggles: impl Iterator<Item = u64>) -> Vec<usize> {
    let exceeds =
        |toggles: u64| limit.is_some_and(|fraction| toggles as f64 / cells as f64 > fraction);
    toggles.enumerate().filter_map(|(index, toggles)| exceeds(toggles).then_some(index)).collect()
}

fn rounded(figure: f64) -> f64 {
    (figure * 1000.0).round() / 1000.0
}
