//! Replays a trace on faulty machines, each with the output of one segment stuck at a value.

use itertools::Itertools;

use super::assembly::Codec;
use super::parity::columns;
use super::registers::ShiftRegisters;
use super::trace::Trace;
use crate::cube::{Bits, ones};
use crate::schemes::Feed;

/// The bit of each word that holds the good machine.
const GOOD: usize = 63;

/// A trace that starts from reset and has no mask, indexed so that a replay visits only the
/// segments that its faults can reach.
pub struct StuckReplay<'a> {
    trace: &'a Trace,
    codec: &'a Codec,
    /// For each segment, the indices of its moves in the trace.
    moves_of: Vec<Vec<usize>>,
    /// For each move, the value that enters its segment in the good machine.
    entering: Vec<bool>,
    /// For each segment, those that it feeds in compressed mode, and those in bypass.
    readers: Vec<[Vec<usize>; 2]>,
    bypass_pulses: usize,
}

impl<'a> StuckReplay<'a> {
    pub fn new(trace: &'a Trace, codec: &'a Codec) -> Self {
        let segments = codec.wiring().segments.len();
        let (mut moves_of, mut entering) = (vec![Vec::new(); segments], Vec::new());
        let mut readers = vec![[Vec::new(), Vec::new()]; segments];
        // A segment seldom changes its source, so few readers are listed twice.
        let mut sources = vec![[None; 2]; segments];
        let mut cells = ShiftRegisters::new(codec.wiring(), false);
        for pulse in &trace.pulses {
            let (moves, mode) = (&trace.moves[pulse.moves.clone()], usize::from(pulse.bypass));
            cells.shift(moves, |bit| bit, |_, [_, first], _| entering.push(first));
            for (index, &(segment, feed)) in pulse.moves.clone().zip(moves) {
                moves_of[segment].push(index);
                if let Feed::From(source) = feed
                    && sources[segment][mode].replace(source) != Some(source)
                {
                    readers[source][mode].push(segment);
                }
            }
        }
        let bypass_pulses = trace.pulses.iter().filter(|pulse| pulse.bypass).count();
        Self { trace, codec, moves_of, entering, readers, bypass_pulses }
    }

    /// Simulates up to 63 machines, each given as its stuck segment and value. `each` is called for
    /// every compared bit, with the pulse, the bit of `scan_out`, and the machines that fail.
    pub fn run(&self, stuck: &[(usize, bool)], mut each: impl FnMut(usize, usize, u64)) {
        let (wiring, shell) = (self.codec.wiring(), &self.codec.shell);
        let (compactor, ends) = (&shell.compactor, shell.bypass_ends().collect_vec());
        let mut cells = ShiftRegisters::new(wiring, 0u64);
        // For each segment, the machines in which it is stuck at 0, and those stuck at 1.
        let mut forced = vec![[0u64; 2]; wiring.segments.len()];
        for (chip, &(segment, value)) in stuck.iter().enumerate() {
            forced[segment][usize::from(value)] |= 1 << chip;
        }
        // The compactor is linear, so it need only carry the differences from the good machine.
        let (mut stages, mut lanes) = (vec![0; compactor.lanes()], vec![0; compactor.lanes()]);
        let (columns, mut errors) = (columns(wiring, shell, &Bits::new()), vec![0; forced.len()]);
        let mut shifted = stuck.iter().map(|fault| fault.0).collect_vec();
        let reached = self.reached(&shifted);
        let indices = reached.iter().positions(|&is_reached| is_reached);
        let mut indices = indices.flat_map(|at| &self.moves_of[at]).copied().sorted().peekable();
        let mut moves = Vec::new();
        for (number, pulse) in self.trace.pulses.iter().enumerate() {
            for segment in shifted.drain(..) {
                let ([low, high], end) = (forced[segment], cells.last_mut(segment));
                *end = *end & !low | high;
                let error = *end ^ (*end >> GOOD).wrapping_neg();
                let change = error ^ std::mem::replace(&mut errors[segment], error);
                ones(columns[segment]).for_each(|lane| lanes[lane] ^= change);
            }
            for bit in ones(pulse.compared) {
                let failing = match &compactor.misr {
                    _ if pulse.bypass => ends.get(bit).map_or(0, |&end| errors[end]),
                    Some(misr) => stages[misr.stage_of(bit)],
                    None => lanes[bit],
                };
                each(number, bit, failing);
            }
            if let Some(misr) = compactor.misr.as_ref().filter(|_| pulse.misr_enabled) {
                misr.step_each(&mut stages, &lanes, 0, |a, b| a ^ b);
            }
            moves.clear();
            while let Some(index) = indices.next_if(|index| pulse.moves.contains(index)) {
                moves.push(match self.trace.moves[index] {
                    (segment, Feed::From(source)) if reached[source] => {
                        (segment, Feed::From(source))
                    }
                    (segment, _) => (segment, Feed::Bit(self.entering[index])),
                });
            }
            let all = |bit| u64::from(bit).wrapping_neg();
            cells.shift(&moves, all, |segment, _, _| shifted.push(segment));
        }
    }

    /// For each segment, whether an error from one of `origins` can enter it. Bypass joins nearly
    /// all segments, but an error crosses only one such joint on each pulse.
    fn reached(&self, origins: &[usize]) -> Vec<bool> {
        let (mut reached, mut due) = (vec![false; self.readers.len()], origins.to_vec());
        for _ in 0..=self.bypass_pulses {
            let mut after_bypass = Vec::new();
            while let Some(segment) = due.pop() {
                if !std::mem::replace(&mut reached[segment], true) {
                    let [compressed, bypass] = &self.readers[segment];
                    due.extend(compressed);
                    after_bypass.extend(bypass);
                }
            }
            due = after_bypass;
        }
        reached
    }
}
