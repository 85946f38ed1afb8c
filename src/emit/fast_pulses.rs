//! The waits with which the gate-level testbench launches and captures at speed.

use itertools::{Itertools, izip};

use crate::cost::AtSpeedCycles;

/// The wait before an edge, its clock's column, and whether it rises.
type ClockEdge = (f64, usize, bool);

/// Each wait is in nanoseconds, and is a whole number of the testbench's picoseconds.
pub struct FastPulses {
    /// From the middle of the launch cycle on.
    pub launch_edges: Vec<ClockEdge>,
    /// From the last of those to the rising edges of the capture cycle.
    pub before_capture: f64,
    pub capture_edges: Vec<ClockEdge>,
    pub after_capture: f64,
}

impl FastPulses {
    /// `columns` has the column of each clock of `cycles`.
    pub fn new(cycles: &AtSpeedCycles, columns: &[usize], period: f64) -> Self {
        let ps = |ns: f64| (ns * 1e3).round() as i64;
        let edges = |rises: &[f64]| {
            let pulse = |(&rise, &width, &column): (&f64, &f64, &usize)| {
                [(ps(rise), column, true), (ps(rise) + ps(width), column, false)]
            };
            izip!(rises, &cycles.pulse_widths, columns).flat_map(pulse).sorted().collect_vec()
        };
        let mut now = ps(period / 2.0);
        let mut wait = |until: i64| (until - std::mem::replace(&mut now, until)) as f64 / 1e3;
        let capture = cycles.launch_period + cycles.capture_edge;
        let [launch_edges, capture_edges] = [&cycles.launch_edges, &vec![capture; columns.len()]]
            .map(|rises| edges(rises).into_iter());
        Self {
            launch_edges: launch_edges.map(|it| (wait(it.0), it.1, it.2)).collect(),
            before_capture: wait(ps(capture)),
            capture_edges: capture_edges.map(|it| (wait(it.0), it.1, it.2)).collect(),
            after_capture: wait(ps(capture) + ps(period / 2.0)),
        }
    }
}
