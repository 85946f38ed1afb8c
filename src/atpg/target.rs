//! A design with its faults, and what given patterns do to it behind a codec.

use rayon::prelude::*;

use crate::codec::Codec;
use crate::cube::{Bits, Cube};
use crate::fault::{FaultId, FaultModel, Lit, Model, Sight, first_detections_each, values};
use crate::program::{Pattern, signatures};
use crate::scan::{Capture, Design};
use super::survey::{Class, Survey};

/// The faults of a trial times the nodes of the circuit, which is about its work.
const TRIAL_SIZE: usize = 200_000_000;
const MIN_TRIAL_FAULTS: usize = 4000;

pub struct Target {
    pub design: Design,
    pub model: Model,
    pub survey: Survey,
}

impl Target {
    pub fn new(design: Design, kind: FaultModel, seed: u64) -> Self {
        let wrapped = design.cells.iter().filter_map(|(_, capture)| match *capture {
            Capture::Output(output) => Some(output),
            _ => None,
        });
        let model = Model::new(&design.circuit, kind, &wrapped.collect::<Vec<_>>());
        Self { survey: Survey::new(&model, seed), design, model }
    }

    pub fn at_speed(&self) -> bool {
        self.model.pulses.len() > 1
    }

    /// The cells after a pulse, given the cells before the first and the value of each tap.
    pub fn captured(&self, cells: &Cube, tap: impl Fn(usize) -> Option<bool>) -> Cube {
        let cell = |cell| self.design.tap(cell).map_or_else(|| cells.get(cell), &tap);
        (0..cells.width()).map(cell).collect()
    }

    /// Gives each pattern its pins, clocks and responses. `columns` and `cells` are what it loads.
    pub fn respond(&self, patterns: &mut [Pattern], columns: &[Cube], cells: &[Cube]) {
        let (design, taps) = (&self.design, self.model.taps.len());
        let lits: Vec<Lit> = self.model.pulses.concat();
        let results = values(&self.model, &lits, columns);
        patterns.par_iter_mut().enumerate().for_each(|(index, pattern)| {
            let after = |pulse: usize| {
                self.captured(&cells[index], |tap| results[index].get(pulse * taps + tap))
            };
            let output = |output: &usize| results[index].get(design.circuit.flops.len() + output);
            pattern.pins = design.pins_of(&columns[index]);
            pattern.late_resets = design.late_resets_of(&columns[index]);
            pattern.clocks = design.clocks_of(&columns[index]);
            pattern.response = after(self.model.pulses.len() - 1);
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

    /// The view through a compactor that gives the cells these signatures, or else in bypass.
    pub fn sight(&self, signatures: Option<&[u64]>) -> Sight {
        let (design, taps) = (&self.design, &self.model.taps);
        let mut sight = Sight { signatures: taps.iter().map(|&tap| (tap, 0)).collect() };
        for (cell, tap) in
            (0..design.cells.len()).filter_map(|cell| Some((cell, design.tap(cell)?)))
        {
            match signatures {
                Some(signatures) => sight
                    .signatures
                    .entry(taps[tap])
                    .and_modify(|sum| *sum ^= signatures[cell])
                    .or_default(),
                None => &mut sight.signatures.remove(&taps[tap]).unwrap_or_default(),
            };
        }
        for output in design.observed.iter().filter(|_| !self.at_speed()) {
            sight.signatures.remove(&taps[design.circuit.flops.len() + output]);
        }
        sight
    }

    /// The view through the compactor of a response with no X.
    pub fn usual_sight(&self, codec: &Codec) -> Sight {
        let zeros = std::iter::repeat_n(Some(false), self.design.cells.len()).collect();
        self.sight(Some(&codec.signatures(&zeros, &Bits::new(), &codec.flush())))
    }

    /// The faults on which codecs are compared: all, or an even sample of a large design's.
    pub fn trial_faults(&self) -> Vec<FaultId> {
        let count = (TRIAL_SIZE / self.model.logic.size()).max(MIN_TRIAL_FAULTS);
        let stride = self.survey.targets.len().div_ceil(count).max(1);
        self.survey.targets.iter().copied().step_by(stride).collect()
    }

    /// For each fault, the first of `patterns` that shows it at the tester's pins.
    pub fn grade(
        &self,
        codec: &Codec,
        patterns: &[Pattern],
        columns: &[Cube],
        only: Option<&[FaultId]>,
    ) -> Vec<Option<usize>> {
        let signatures = signatures(codec, patterns);
        let sight = |index: usize| self.sight(signatures(index).as_deref());
        let open = |&id: &FaultId| self.survey.classes[id as usize] != Class::Untestable;
        let faults: Vec<FaultId> = self.model.ids().filter(open).collect();
        first_detections_each(&self.model, only.unwrap_or(&faults), columns, sight)
    }
}
