//! A program as it looks at the pins, with registers between them and the codec.
//!
//! The registers step on shift pulses only. So each word of `scan_in` is driven some pulses early,
//! each of `scan_out` is compared as many pulses late, and no stimulus bit is added between loads.

use std::collections::VecDeque;

use super::cycle::{Cycle, CycleKind, CycleSink, Step};
use crate::base::Result;
use crate::codec::{CodecInputs, ScanOutWord};

/// Runs `program` twice: once to learn its words, and once into `sink`. Gives the cycles sent.
pub fn pipelined(
    stages: usize,
    sink: &mut dyn CycleSink,
    program: impl Fn(&mut dyn CycleSink) -> Result<()>,
) -> Result<usize> {
    let mut words = ScanInWords(VecDeque::new());
    program(&mut words)?;
    let late = VecDeque::from(vec![ScanOutWord::default(); stages]);
    let mut pins = Pins { sink, words: words.0, late, cycles: 0 };
    let idle = Cycle {
        timing: CycleKind::Shift,
        pulse: false,
        clocks: 0,
        reset_n: true,
        scan_en: true,
        inputs: CodecInputs::default(),
        scan_out: ScanOutWord::default(),
        opens_period: true,
        pins: None,
        outputs: None,
    };
    let shift = Cycle { pulse: true, clocks: u64::MAX, ..idle };
    // The program's own reset then undoes what filling the registers did to the codec.
    pins.cycle(&Cycle { reset_n: false, scan_en: false, ..idle })?;
    pins.cycle(&Cycle { scan_en: false, ..idle })?;
    pins.cycle(&idle)?;
    (0..stages).try_for_each(|_| pins.cycle(&shift))?;
    program(&mut pins)?;
    (0..stages).try_for_each(|_| pins.cycle(&shift))?;
    Ok(pins.cycles)
}

struct ScanInWords(VecDeque<u64>);

impl CycleSink for ScanInWords {
    fn step(&mut self, _: Step) -> Result<()> {
        Ok(())
    }

    fn cycle(&mut self, cycle: &Cycle) -> Result<()> {
        self.0.extend((cycle.pulse && cycle.scan_en).then_some(cycle.inputs.scan_in));
        Ok(())
    }
}

struct Pins<'a> {
    sink: &'a mut dyn CycleSink,
    /// Still to be driven.
    words: VecDeque<u64>,
    /// On their way out.
    late: VecDeque<ScanOutWord>,
    cycles: usize,
}

impl CycleSink for Pins<'_> {
    fn step(&mut self, step: Step) -> Result<()> {
        self.sink.step(step)
    }

    fn cycle(&mut self, cycle: &Cycle) -> Result<()> {
        let mut cycle = *cycle;
        let sent = std::mem::take(&mut cycle.scan_out);
        if cycle.pulse && cycle.scan_en {
            cycle.inputs.scan_in = self.words.pop_front().unwrap_or(0);
            self.late.push_back(sent);
            cycle.scan_out = self.late.pop_front().unwrap_or_default();
        }
        self.cycles += 1;
        self.sink.cycle(&cycle)
    }
}
