//! The waits with which the gate-level testbench launches and captures at speed.

use itertools::Itertools;

use crate::cost::AtSpeedCycles;

/// Each wait is in nanoseconds, and is a whole number of the testbench's picoseconds.
pub struct FastPulses {
    /// The edges of the launch cycle from its middle: the wait before each, its clock's column,
    /// and whether it rises.
    pub launch_edges: Vec<(f64, usize, bool)>,
    /// From the last of those to the rising edges of the capture cycle.
    pub before_capture: f64,
    pub width: f64,
    pub after_capture: f64,
}

impl FastPulses {
    /// `columns` has the column of each clock of `cycles`.
    pub fn new(cycles: &AtSpeedCycles, columns: impl Iterator<Item = usize>, period: f64) -> Self {
        let ps = |ns: f64| (ns * 1e3).round() as i64;
        let pulse = |(&rise, column): (&f64, usize)| {
            [(ps(rise), column, true), (ps(rise) + ps(cycles.pulse_width), column, false)]
        };
        let mut now = ps(period / 2.0);
        let mut wait = |until: i64| (until - std::mem::replace(&mut now, until)) as f64 / 1e3;
        let edges = cycles.launch_edges.iter().zip(columns).flat_map(pulse).sorted();
        let launch_edges = edges.map(|(at, column, rises)| (wait(at), column, rises)).collect();
        let capture = cycles.launch_period + cycles.capture_edge;
        let [before_capture, width, after_capture] =
            [0.0, cycles.pulse_width, period / 2.0].map(|after| wait(ps(capture) + ps(after)));
        Self { launch_edges, before_capture, width, after_capture }
    }
}
