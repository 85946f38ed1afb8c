//! Records shift pulses, and works out how errors in the cells would change `scan_out`.
//!
//! Which segments shift never depends on what the cells hold, so one run of the reference model
//! serves for every error.

use std::ops::Range;

use super::decoder::CodecInputs;
use super::model::CodecModel;
use super::parity::columns;
use super::registers::ShiftRegisters;
use crate::base::{RngExt, seeded};
use crate::cube::{Bits, Cube, ones};
use crate::dft::Wiring;
use crate::schemes::{Decompressor, Feed, Fill, Load};
use crate::shell::Shell;

pub(super) struct Pulse {
    pub moves: Range<usize>,
    pub bypass: bool,
    pub misr_enabled: bool,
    /// The bits of `scan_out` that the tester compares before this pulse.
    pub compared: u64,
}

#[derive(Default)]
pub struct Trace {
    pub(super) pulses: Vec<Pulse>,
    pub(super) moves: Vec<(usize, Feed)>,
}

pub fn flush(decompressor: &dyn Decompressor) -> Load {
    decompressor.encoder().finish(Fill::Zero, &mut seeded(0, 0)).load
}

pub fn signatures(
    decompressor: &dyn Decompressor,
    shell: &Shell,
    response: &Cube,
    mask: &Bits,
    next: &Load,
) -> Vec<u64> {
    let (mut model, mut trace) = (CodecModel::new(decompressor, shell), Trace::default());
    // A MISR ignores its inputs until one shift and one capture have happened.
    model.shift(CodecInputs::default());
    model.capture(response);
    for inputs in model.mask_header(mask).into_iter().chain(CodecInputs::of(next, false)) {
        for _ in 0..decompressor.wiring().clocking.ratio {
            let compared = model.scan_out(false).known;
            trace.record(&mut model, inputs, compared);
        }
    }
    let mut signatures = trace.propagate_back(decompressor.wiring(), shell, mask);
    response.iter().zip(&mut signatures).for_each(|(bit, s)| *s *= u64::from(bit.is_some()));
    signatures
}

impl Trace {
    /// Applies a shift pulse to `model` and records it, with the bits compared just before it.
    pub fn record(&mut self, model: &mut CodecModel, inputs: CodecInputs, compared: u64) {
        let (start, misr_enabled) = (self.moves.len(), model.misr_enabled(inputs));
        model.shift(inputs);
        self.moves.extend_from_slice(&model.moves());
        let moves = start..self.moves.len();
        self.pulses.push(Pulse { moves, bypass: inputs.bypass, misr_enabled, compared });
    }

    /// Gives each compared bit a random hash, and propagates the hashes back to the cells.
    fn propagate_back(&self, wiring: &Wiring, shell: &Shell, mask: &Bits) -> Vec<u64> {
        let (compactor, mut random) = (&shell.compactor, seeded(0, 0));
        let mut cells = ShiftRegisters::new(wiring, 0u64);
        // Whatever remains in a MISR is shifted out and compared before the program ends.
        let mut stages: Vec<u64> = (0..compactor.lanes()).map(|_| random.random()).collect();
        // The hashes that each output of the XOR network has gathered so far.
        let mut lanes = vec![0; compactor.lanes()];
        // A pulse may shift few of the segments, so each takes its share only when it shifts.
        let columns = columns(wiring, shell, mask);
        let mut taken = vec![0; columns.len()];
        let mut spread = |cells: &mut ShiftRegisters<u64>, lanes: &[u64], segment: usize| {
            let gathered = ones(columns[segment]).fold(0, |hash, lane| hash ^ lanes[lane]);
            *cells.last_mut(segment) ^= gathered ^ std::mem::replace(&mut taken[segment], gathered);
        };
        let mut firsts = Vec::new();
        for pulse in self.pulses.iter().rev() {
            let moves = &self.moves[pulse.moves.clone()];
            moves.iter().for_each(|&(segment, _)| spread(&mut cells, &lanes, segment));
            firsts.extend(moves.iter().map(|&(segment, _)| cells.unshift(segment, 0)));
            for (&(_, feed), hash) in moves.iter().zip(firsts.drain(..)) {
                if let Feed::From(source) = feed {
                    *cells.last_mut(source) ^= hash;
                }
            }
            if let Some(misr) = &compactor.misr {
                lanes.iter_mut().zip(&stages).for_each(|(lane, stage)| *lane ^= stage);
                let fed_back = ones(misr.feedback).fold(0, |hash, stage| hash ^ stages[stage]);
                stages.rotate_left(1);
                stages[misr.stage_of(0)] = fed_back;
            } else {
                ones(pulse.compared).for_each(|lane| lanes[lane] ^= random.random::<u64>());
            }
        }
        (0..columns.len()).for_each(|segment| spread(&mut cells, &lanes, segment));
        cells.cells()
    }
}
