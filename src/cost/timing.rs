//! The tester's timing, and the time that a program takes.

#[derive(Clone, Copy, Debug)]
pub struct TesterTiming {
    pub shift_ns: f64,
    /// The time from the launch pulse to the capture pulse.
    pub capture_ns: f64,
    /// Cycles with no pulse after each edge of `scan_en`.
    pub settle: usize,
}

impl TesterTiming {
    /// The `capture_ns` of each clock, or the one that all have where the clocks are not known.
    pub fn capture_times(self, of_clocks: &[f64]) -> Vec<f64> {
        if of_clocks.is_empty() { vec![self.capture_ns] } else { of_clocks.to_vec() }
    }

    /// The length of `periods` tester periods. The `fast_cycles` among them launch or capture at
    /// speed, and each lasts half a tester period and half of `capture_ns`.
    pub fn seconds(self, periods: usize, fast_cycles: usize) -> f64 {
        let saved = fast_cycles as f64 * (self.shift_ns - self.capture_ns) / 2.0;
        // Rounded to the picosecond, so that it prints without noise.
        ((periods as f64 * self.shift_ns - saved) * 1e3).round() / 1e12
    }
}

/// The launch cycle and the capture cycle of an at-speed pattern. All clocks capture at the same
/// moment, so no data races between them, and each launches its own `capture_ns` before that.
pub struct AtSpeedCycles {
    /// The time of each clock's rising edge in the launch cycle, and the length of that cycle.
    pub launch_edges: Vec<f64>,
    pub launch_period: f64,
    /// The time of all rising edges in the capture cycle.
    pub capture_edge: f64,
    /// The width of each clock's pulses.
    pub pulse_widths: Vec<f64>,
}

impl AtSpeedCycles {
    /// `capture_ns` has a time for each clock. `period` is that of the cycles around these two.
    pub fn new(period: f64, capture_ns: &[f64]) -> Self {
        let (shortest, longest) = capture_ns
            .iter()
            .fold((f64::INFINITY, 0.0), |(low, high), it| (it.min(low), it.max(high)));
        Self {
            launch_edges: capture_ns.iter().map(|own| period / 2.0 + (longest - own)).collect(),
            launch_period: period / 2.0 + (longest - shortest / 2.0),
            capture_edge: shortest / 2.0,
            pulse_widths: capture_ns.iter().map(|own| own.min(period) / 4.0).collect(),
        }
    }
}
