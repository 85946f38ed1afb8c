//! The reference model of the codec with its scan cells, one clock cycle at a time.

use std::ops::AddAssign;

use itertools::Itertools;

use super::decoder::{CodecInputs, LoadDecoder};
use super::registers::ShiftRegisters;
use crate::cube::{Bits, Cube};
use crate::schemes::{Decompressor, Feed};
use crate::shell::Shell;

// A cell is stored as a byte: its value, two variants of it for the power figures, and an X flag.
const VALUE: u8 = 1;
const IF_RESPONSES_ZERO: u8 = 2;
const IF_LOADS_ZERO: u8 = 4;
const UNKNOWN: u8 = 8;

/// Up to 64 bits, of which some are X.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ScanOutWord {
    /// A bit is 0 here if it is X.
    pub value: u64,
    pub known: u64,
}

impl ScanOutWord {
    pub fn bit(self, index: usize) -> Option<bool> {
        (self.known >> index & 1 == 1).then_some(self.value >> index & 1 == 1)
    }
}

/// Counts of scan-cell toggles. An X counts as the value 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Toggles {
    pub all: u64,
    /// The count if every response were all zeros.
    pub shift_in: u64,
    /// The count if every load were all zeros.
    pub shift_out: u64,
}

impl Toggles {
    fn between(a: u8, b: u8) -> Self {
        let differs = |plane: u8| u64::from((a ^ b) & plane != 0);
        Self {
            all: differs(VALUE),
            shift_in: differs(IF_RESPONSES_ZERO),
            shift_out: differs(IF_LOADS_ZERO),
        }
    }

    fn minus(self, other: Self) -> Self {
        Self {
            all: self.all - other.all,
            shift_in: self.shift_in - other.shift_in,
            shift_out: self.shift_out - other.shift_out,
        }
    }
}

impl AddAssign for Toggles {
    fn add_assign(&mut self, other: Self) {
        self.all += other.all;
        self.shift_in += other.shift_in;
        self.shift_out += other.shift_out;
    }
}

/// What the decompressor, the mask and the MISR did on one shift pulse.
pub struct ShiftPulse {
    pub(super) moves: Vec<(usize, Feed)>,
    pub(super) mask: Bits,
    pub(super) misr_enabled: bool,
}

pub struct CodecModel<'a> {
    decompressor: &'a dyn Decompressor,
    shell: &'a Shell,
    decoder: LoadDecoder<'a>,
    cells: ShiftRegisters<'a, u8>,
    /// For each segment, the adjacent cells that differ. Each pair is a toggle on the next shift.
    transitions: Vec<Toggles>,
    /// The XOR network's outputs, cached until a segment shifts or the mask changes.
    lanes: Option<ScanOutWord>,
    signature: u64,
    /// Whether a compressed shift pulse has come since reset.
    shifted: bool,
    /// Whether that first load has ended. Until then the MISR ignores its inputs.
    first_load_done: bool,
    /// Whether an X has entered the MISR.
    misr_unknown: bool,
}

impl<'a> CodecModel<'a> {
    pub(super) fn new(decompressor: &'a dyn Decompressor, shell: &'a Shell) -> Self {
        let wiring = decompressor.wiring();
        Self {
            decompressor,
            shell,
            decoder: LoadDecoder::new(decompressor, shell),
            cells: ShiftRegisters::new(wiring, |_| UNKNOWN),
            transitions: vec![Toggles::default(); wiring.segments.len()],
            lanes: None,
            signature: 0,
            shifted: false,
            first_load_done: false,
            misr_unknown: false,
        }
    }

    /// `scan_out` before a shift pulse. Bits that must not be compared are X.
    pub fn scan_out(&mut self, bypass: bool) -> ScanOutWord {
        let compactor = &self.shell.compactor;
        let all = u64::MAX >> (64 - compactor.outputs);
        if bypass {
            let ends = self.shell.bypass_ends().enumerate().map(|(bit, end)| (end, 1 << bit));
            return self.parity(ends, all);
        }
        match &compactor.misr {
            None if self.decoder.ready() => self.lanes(),
            Some(misr) if self.first_load_done && !self.misr_unknown => {
                let bit = |output| (self.signature >> misr.stage_of(output) & 1) << output;
                ScanOutWord { value: (0..compactor.outputs).map(bit).sum(), known: all }
            }
            _ => ScanOutWord::default(),
        }
    }

    /// Applies a pulse with `scan_en` at 1.
    pub fn shift(&mut self, inputs: CodecInputs) -> Toggles {
        if let Some(misr) = self.shell.compactor.misr.as_ref().filter(|_| self.misr_enabled(inputs))
        {
            let lanes = self.lanes();
            self.misr_unknown |= lanes.known.count_ones() as usize != misr.stages();
            self.signature = misr.step(self.signature, lanes.value);
        }
        self.first_load_done |= self.shifted && inputs.bypass;
        self.shifted |= !inputs.bypass;
        if !self.decoder.ready() {
            self.lanes = None;
        }
        self.decoder.shift(inputs);
        let mut toggles = Toggles::default();
        if !self.decoder.moves.is_empty() {
            self.lanes = None;
            let loaded = |bit| u8::from(bit) * (VALUE | IF_RESPONSES_ZERO);
            self.cells.shift(&self.decoder.moves, loaded, |segment, first, last| {
                let mut transitions = self.transitions[segment];
                transitions += Toggles::between(first[0], first[1]);
                toggles += transitions;
                self.transitions[segment] = transitions.minus(Toggles::between(last[0], last[1]));
            });
        }
        toggles
    }

    /// Applies one or more pulses with `scan_en` at 0, after which the cells hold `response`.
    pub fn capture(&mut self, response: &Cube) {
        self.decoder.restart();
        self.first_load_done |= self.shifted;
        self.lanes = None;
        let captured = |bit| u8::from(bit) * (VALUE | IF_LOADS_ZERO);
        let cell = |cell| response.get(cell).map_or(UNKNOWN, captured);
        self.cells = ShiftRegisters::new(self.decompressor.wiring(), cell);
        for (segment, transitions) in self.transitions.iter_mut().enumerate() {
            *transitions = Toggles::default();
            for (a, b) in self.cells.values(segment).tuple_windows() {
                *transitions += Toggles::between(a, b);
            }
        }
    }

    /// Resets the codec. The cells become X, so that a program can be split at a reset.
    pub fn reset(&mut self) {
        *self = Self::new(self.decompressor, self.shell);
    }

    pub fn cells(&self) -> Cube {
        let bit = |cell: u8| (cell & UNKNOWN == 0).then_some(cell & VALUE != 0);
        self.cells.cells().into_iter().map(bit).collect()
    }

    /// The tester words that start a compressed load and set its mask. An empty `mask` blocks none.
    pub fn mask_header(&self, mask: &Bits) -> Vec<CodecInputs> {
        let channels = self.decompressor.wiring().channels;
        self.shell
            .mask_words(&self.decoder.mask, mask, channels)
            .into_iter()
            .map(CodecInputs::word)
            .collect()
    }

    /// Applies a shift pulse, and returns what the decompressor, the mask and the MISR did.
    pub fn observe_shift(&mut self, inputs: CodecInputs) -> ShiftPulse {
        let (mask, misr_enabled) = (self.decoder.mask.clone(), self.misr_enabled(inputs));
        self.shift(inputs);
        ShiftPulse { moves: self.moves().to_vec(), mask, misr_enabled }
    }

    /// Whether a MISR would take in the compactor inputs on this pulse.
    pub(super) fn misr_enabled(&self, inputs: CodecInputs) -> bool {
        self.first_load_done && !inputs.bypass
    }

    /// The segments that shifted on the last pulse, and what entered each.
    pub(super) fn moves(&self) -> &[(usize, Feed)] {
        &self.decoder.moves
    }

    fn lanes(&mut self) -> ScanOutWord {
        let compactor = &self.shell.compactor;
        let lanes = self.lanes.unwrap_or_else(|| {
            let taps = compactor.taps().zip(self.decoder.mask.iter().by_vals());
            let unmasked = taps.filter_map(|(tap, blocked)| (!blocked).then_some(tap));
            self.parity(unmasked, u64::MAX >> (64 - compactor.lanes()))
        });
        *self.lanes.insert(lanes)
    }

    fn parity(&self, taps: impl Iterator<Item = (usize, u64)>, all: u64) -> ScanOutWord {
        let (mut value, mut known) = (0, all);
        for (segment, column) in taps {
            let cell = self.cells.last(segment);
            value ^= column * u64::from(cell & VALUE);
            known &= !(column * u64::from(cell & UNKNOWN != 0));
        }
        ScanOutWord { value: value & known, known }
    }
}
