//! The circuit under test: a design with its faults, simulated and graded behind a codec.

use rayon::prelude::*;

use super::classification::Classification;
use crate::base::{count, log, timed};
use crate::codec::Codec;
use crate::cube::{Bits, Cube};
use crate::design::{SlowPaths, TestModel};
use crate::fault::{
    FaultClass, FaultId, FaultList, FaultModel, Observability, first_detections_each, values,
};
use crate::patterns::{Pattern, signatures};
use crate::workers::WorkerPool;

/// A quick trial's work is about its faults times the circuit's nodes. It takes all faults if that
/// product is within `SMALL_TRIAL`, and otherwise a sample whose product is `LARGE_TRIAL`. The
/// minimum keeps a sample of faults in the largest designs.
const SMALL_TRIAL: usize = 200_000_000;
const LARGE_TRIAL: usize = 40_000_000;
const MIN_TRIAL_FAULTS: usize = 1000;

/// The fault list of a test model, with each fault found testable, untestable or aborted.
pub struct ClassifiedFaults {
    pub list: FaultList,
    pub classification: Classification,
}

impl ClassifiedFaults {
    /// The scan cells at the taps `masked` capture X.
    pub fn new(
        design: &TestModel,
        (kind, masked): (FaultModel, &[usize]),
        seed: u64,
        pool: &WorkerPool,
    ) -> Self {
        let list = timed("listing faults", || {
            let by_taps = |paths: &SlowPaths| paths.renumbered(|cell| design.tap(cell));
            let slow: Vec<_> = design.slow_paths.iter().map(by_taps).collect();
            FaultList::with_masked(
                &design.circuit,
                kind,
                &design.wrapped_outputs(),
                (masked, &slow),
            )
        });
        log(format!(
            "The test model has {} nodes and {} collapsed faults.",
            count(list.logic.size()),
            count(list.faults.len())
        ));
        Self {
            classification: timed("classifying faults", || Classification::new(&list, seed, pool)),
            list,
        }
    }

    /// `design` must be the test model that these faults came from. Its cells may be renumbered.
    pub fn on<'a>(&'a self, design: &'a TestModel) -> CircuitUnderTest<'a> {
        CircuitUnderTest { design, list: &self.list, classification: &self.classification }
    }
}

#[derive(Clone, Copy)]
pub struct CircuitUnderTest<'a> {
    pub design: &'a TestModel,
    pub list: &'a FaultList,
    pub classification: &'a Classification,
}

impl CircuitUnderTest<'_> {
    pub fn at_speed(&self) -> bool {
        self.list.pulses.len() > 1
    }

    /// Whether a scan cell can capture X.
    pub fn captures_unknowns(&self) -> bool {
        self.design.unknowns.is_some() || !self.list.masked_taps.is_empty() || self.has_slow_paths()
    }

    /// Whether the patterns must avoid false or multicycle paths.
    pub fn has_slow_paths(&self) -> bool {
        self.at_speed() && !self.design.slow_paths.is_empty()
    }

    /// What the tester stores for the design's own pins in one pattern.
    pub fn pin_bits_per_pattern(&self) -> usize {
        let ports = &self.design.ports;
        ports.input_bits() + if self.at_speed() { 0 } else { ports.output_bits() }
    }

    /// The cells after a capture pulse, given the cells as loaded and the value of each tap.
    pub fn captured(&self, cells: &Cube, tap: impl Fn(usize) -> Option<bool>) -> Cube {
        let cell = |cell| self.design.tap(cell).map_or_else(|| cells.get(cell), &tap);
        (0..cells.width()).map(cell).collect()
    }

    /// For each pattern, the value of every tap before each capture pulse.
    pub fn simulate(&self, columns: &[Cube]) -> Vec<Cube> {
        values(self.list, &self.list.pulses.concat(), columns)
    }

    /// The cells after `pulse`, given the cells as loaded and the result of [`Self::simulate`].
    pub fn after_pulse(&self, pulse: usize, cells: &Cube, taps: &Cube) -> Cube {
        self.captured(cells, |tap| taps.get(pulse * self.list.taps.len() + tap))
    }

    /// Sets each pattern's pins, clocks and responses from the `columns` and `cells` that it loads.
    pub fn respond(&self, patterns: &mut [Pattern], columns: &[Cube], cells: &[Cube]) {
        let (design, results) = (self.design, self.simulate(columns));
        patterns.par_iter_mut().enumerate().for_each(|(index, pattern)| {
            let after = |pulse| self.after_pulse(pulse, &cells[index], &results[index]);
            let output = |output: &usize| results[index].get(design.circuit.flops.len() + output);
            pattern.pins = design.pins_of(&columns[index]);
            pattern.late_resets = design.late_resets_of(&columns[index]);
            pattern.clocks = design.clocks_of(&columns[index]);
            pattern.response = after(self.list.pulses.len() - 1);
            if self.at_speed() {
                pattern.launched = Some(after(0));
            } else {
                pattern.outputs = design.observed.iter().map(output).collect();
            }
            for (&(input, compared), enable) in design.ports.pads.iter().zip(&design.pad_enables) {
                // The tester either drives a pad or compares it, and never drives against the chip.
                if output(enable) != Some(false) {
                    pattern.pins.set(input, None);
                }
                if output(enable) != Some(true) && !self.at_speed() {
                    pattern.outputs.set(compared, None);
                }
            }
        });
    }

    /// The observability through a compactor with these cell signatures, or in bypass for `None`.
    pub fn observability(&self, signatures: Option<&[u64]>) -> Observability {
        let (design, taps) = (self.design, &self.list.taps);
        let mut observability =
            Observability { signatures: taps.iter().map(|&tap| (tap, 0)).collect() };
        for (cell, tap) in
            (0..design.cells.len()).filter_map(|cell| Some((cell, design.tap(cell)?)))
        {
            match signatures {
                Some(signatures) => observability
                    .signatures
                    .entry(taps[tap])
                    .and_modify(|sum| *sum ^= signatures[cell])
                    .or_default(),
                None => &mut observability.signatures.remove(&taps[tap]).unwrap_or_default(),
            };
        }
        for output in design.observed.iter().filter(|_| !self.at_speed()) {
            observability.signatures.remove(&taps[design.circuit.flops.len() + output]);
        }
        observability
    }

    /// The best observability through the compactor that any response has. Without a mask, that
    /// leaves out what the X of the masked cells always hides.
    pub fn observability_without_x(&self, codec: &Codec) -> Observability {
        let (zeros, masked) = (Cube::zeros(self.design.cells.len()), &self.list.masked_taps);
        let is_known = |tap| codec.shell.masks || masked.binary_search(&tap).is_err();
        let response = self.captured(&zeros, |tap| is_known(tap).then_some(false));
        self.observability(Some(&codec.signatures(&response, &Bits::new(), &codec.flush())))
    }

    /// The faults of a quick trial: all testable faults, or an even sample in a large design.
    pub fn trial_faults(&self) -> Vec<FaultId> {
        let is_small = self.list.logic.size() * self.classification.targets.len() <= SMALL_TRIAL;
        let count = if is_small {
            usize::MAX
        } else {
            (LARGE_TRIAL / self.list.logic.size()).max(MIN_TRIAL_FAULTS)
        };
        let stride = self.classification.targets.len().div_ceil(count).max(1);
        self.classification.targets.iter().copied().step_by(stride).collect()
    }

    /// For each fault, the first of `patterns` that detects it at the tester's pins.
    pub fn grade(
        &self,
        codec: &Codec,
        patterns: &[Pattern],
        columns: &[Cube],
        only: Option<&[FaultId]>,
    ) -> Vec<Option<usize>> {
        let signatures = signatures(codec, patterns);
        let observability = |index: usize| self.observability(signatures(index).as_deref());
        let may_be_testable =
            |&id: &FaultId| self.classification.classes[id] != FaultClass::Untestable;
        let faults: Vec<FaultId> = self.list.ids().filter(may_be_testable).collect();
        first_detections_each(self.list, only.unwrap_or(&faults), columns, observability)
    }
}
