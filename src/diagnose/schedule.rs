//! The chain test and the patterns as one run of cycles, with what the codec does in each.
//!
//! Which segments shift, and what the decompressor feeds them, never depends on what the cells
//! hold. One run of the reference model therefore serves for every fault outside the codec.

use std::ops::Range;
use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::folder::{SCAN_BYPASS, SCAN_EN, SCAN_RST_N, shifts};
use crate::codec::{Codec, CodecInputs, compactor_columns};
use crate::cube::{Bits, Cube};
use crate::formats::vec::VecRow;
use crate::schemes::Feed;

/// One output in one cycle. The patterns' cycles are numbered after those of the chain test.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct OutputBit {
    pub cycle: u32,
    pub pin: u32,
}

impl OutputBit {
    pub fn new(cycle: usize, pin: usize) -> Self {
        Self { cycle: cycle as u32, pin: pin as u32 }
    }
}

/// A segment that shifts, and the segment that feeds it unless the codec does.
pub type SegmentMove = (u32, Option<u32>);

pub struct ScheduledShift {
    pub moves: Arc<[SegmentMove]>,
    /// The place of its first move in [`TestSchedule::fed`].
    pub first_move: usize,
    /// For each segment, the lanes of the compactor that it feeds through the mask.
    pub columns: Arc<[u64]>,
    pub bypass: bool,
    pub misr_enabled: bool,
}

pub struct ScheduledCapture {
    /// From the first pulse until `scan_en` comes on again.
    pub cycles: Range<usize>,
    /// The cells of a good chip before it.
    pub loaded: Cube,
}

pub struct TestSchedule {
    pub rows: Vec<VecRow>,
    /// The length of the chain test.
    pub chain_cycles: usize,
    /// For each cycle, its shift pulse if it has one.
    pub shifts: Vec<Option<ScheduledShift>>,
    /// For each move, the bit that the codec feeds.
    pub fed: Bits,
    /// One for each pattern.
    pub captures: Vec<ScheduledCapture>,
}

impl TestSchedule {
    pub fn new(codec: &Codec, chain_test: Vec<VecRow>, patterns: Vec<VecRow>) -> Self {
        let (chain_cycles, wiring) = (chain_test.len(), codec.wiring());
        let rows = chain_test.into_iter().chain(patterns).collect_vec();
        let (mut model, unknown) = (codec.model(), Cube::open(wiring.cells()));
        let (mut fed, mut captures) = (Bits::new(), Vec::<ScheduledCapture>::new());
        let (mut move_lists, mut mask) = (FxHashSet::<Arc<[SegmentMove]>>::default(), Bits::new());
        let mut columns: Arc<[u64]> = compactor_columns(wiring, &codec.shell, &mask).into();
        let mut pulses = Vec::with_capacity(rows.len());
        for (cycle, row) in rows.iter().enumerate() {
            if row.inputs[SCAN_RST_N] == b'0' {
                model.reset();
            }
            match captures.last_mut().filter(|last| last.cycles.end == cycle) {
                Some(last) if row.inputs[SCAN_EN] == b'0' => last.cycles.end += 1,
                _ if row.launches || row.captures => {
                    let loaded = model.cells();
                    captures.push(ScheduledCapture { cycles: cycle..cycle + 1, loaded });
                    model.capture(&unknown);
                }
                _ => {}
            }
            pulses.push(shifts(row).then(|| {
                let inputs = codec_inputs(row, wiring.mode_pin.is_some());
                let (pulse, first_move) = (model.observe_shift(inputs), fed.len());
                if codec.shell.masks && pulse.mask != mask {
                    mask = pulse.mask;
                    columns = compactor_columns(wiring, &codec.shell, &mask).into();
                }
                fed.extend(pulse.moves.iter().map(|&(_, feed)| feed == Feed::Bit(true)));
                let moves = pulse.moves.iter().map(|&(segment, feed)| match feed {
                    Feed::Bit(_) => (segment as u32, None),
                    Feed::From(source) => (segment as u32, Some(source as u32)),
                });
                ScheduledShift {
                    moves: shared(&mut move_lists, &moves.collect_vec()),
                    first_move,
                    columns: columns.clone(),
                    bypass: inputs.bypass,
                    misr_enabled: pulse.misr_enabled,
                }
            }));
        }
        Self { rows, chain_cycles, shifts: pulses, fed, captures }
    }

    pub fn resets_codec(&self, cycle: usize) -> bool {
        self.rows[cycle].inputs[SCAN_RST_N] == b'0'
    }

    /// The number of patterns whose capture has begun by this cycle.
    pub fn captured_by(&self, cycle: usize) -> usize {
        self.captures.partition_point(|capture| capture.cycles.start <= cycle)
    }

    /// The cycles from a pattern's capture to the next one, in which its response is compared.
    pub fn response_cycles(&self, pattern: usize) -> Range<usize> {
        let next = self.captures.get(pattern + 1);
        self.captures[pattern].cycles.start..next.map_or(self.rows.len(), |it| it.cycles.start)
    }
}

/// The one copy of `moves`. Most pulses shift the same segments as many others.
fn shared(known: &mut FxHashSet<Arc<[SegmentMove]>>, moves: &[SegmentMove]) -> Arc<[SegmentMove]> {
    known.get(moves).cloned().unwrap_or_else(|| {
        let moves: Arc<[SegmentMove]> = moves.into();
        known.insert(moves.clone());
        moves
    })
}

fn codec_inputs(row: &VecRow, has_mode_pin: bool) -> CodecInputs {
    let (mode, scan_in) = row.inputs.first[SCAN_BYPASS + 1..].split_at(has_mode_pin.into());
    CodecInputs {
        scan_in: scan_in.iter().fold(0, |word, &symbol| word << 1 | u64::from(symbol == b'1')),
        mode: mode == b"1",
        bypass: row.inputs[SCAN_BYPASS] == b'1',
    }
}
