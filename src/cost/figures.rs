//! The cost of a tester program: what selection ranks, and what the reports print.

use serde::{Deserialize, Serialize};

use super::limits::PowerLimits;
use crate::dft::Hold;
use crate::patterns::{Figures, PatternFigures, Program, Responses, ShiftFigures};
use crate::schemes::Load;
use crate::shell::Area;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Cost {
    pub volume: Volume,
    pub time: TestTime,
    pub area: AreaFigures,
    pub power: Power,
    pub over_limits: OverLimits,
}

/// The bits that the tester stores.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Volume {
    /// For `scan_in`.
    pub stimulus_bits: usize,
    /// For the design's own inputs.
    pub pin_bits: usize,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct TestTime {
    pub tester_cycles: usize,
    pub tester_periods: usize,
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
    pub fn new(program: Program, figures: &Figures, hold: Hold, limits: PowerLimits) -> Self {
        let (set, cells) = (program.set, program.codec.wiring().cells());
        let simulated = set.responses == Responses::Simulated;
        let captures: usize =
            set.patterns.iter().map(|pattern| pattern.capture_cycles.len().max(1)).sum();
        let shift_peak =
            |shifts: &ShiftFigures| if simulated { shifts.peak } else { shifts.shift_in_peak };
        let capture = figures.patterns.iter().map(|pattern| pattern.capture_toggles as u64);
        Self {
            volume: Volume {
                stimulus_bits: figures.stimulus_bits(),
                pin_bits: captures * set.ports.input_bits(),
            },
            time: TestTime { tester_cycles: figures.cycles, tester_periods: figures.periods },
            area: program.codec.area(hold).into(),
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
    /// The volume of the loads alone, which is all that ATPG knows before there is a program.
    pub fn of_loads<'a>(loads: impl Iterator<Item = &'a Load>) -> Self {
        Self { stimulus_bits: loads.map(Load::bits).sum(), pin_bits: 0 }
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
