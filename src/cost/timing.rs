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
    /// The length of `periods` tester periods. The `fast_cycles` among them launch or capture at
    /// speed, and each lasts half a tester period and half of `capture_ns`.
    pub fn seconds(self, periods: usize, fast_cycles: usize) -> f64 {
        let saved = fast_cycles as f64 * (self.shift_ns - self.capture_ns) / 2.0;
        // Rounded to the picosecond, so that it prints without noise.
        ((periods as f64 * self.shift_ns - saved) * 1e3).round() / 1e12
    }
}
