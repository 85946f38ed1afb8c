//! The stimulus side of the reference model: which segments shift, and what enters them.

use crate::cube::Bits;
use crate::schemes::{Decompressor, Feed, Load, ReferenceModel};
use crate::shell::Shell;

/// The codec's inputs on a shift pulse.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct CodecInputs {
    pub scan_in: u64,
    pub mode: bool,
    pub bypass: bool,
}

impl CodecInputs {
    /// The inputs for each tester period of a load.
    pub fn of(load: &Load, bypass: bool) -> impl Iterator<Item = Self> {
        let mode = (0..).map(|period| period < load.mode_periods);
        load.words().zip(mode).map(move |(scan_in, mode)| Self { scan_in, mode, bypass })
    }

    pub fn word(scan_in: u64) -> Self {
        Self { scan_in, ..Self::default() }
    }
}

pub struct LoadDecoder<'a> {
    model: Box<dyn ReferenceModel + 'a>,
    bypass_chains: usize,
    channels: usize,
    /// The number of tester words in a new mask, or `None` if the codec has no mask.
    mask_words: Option<usize>,
    /// The pulses of the mask header seen so far. It is `usize::MAX` once the old mask is kept.
    mask_step: usize,
    /// One bit for each compactor input; 1 blocks it.
    pub mask: Bits,
    /// The segments that shifted on the last pulse, and what entered each. In bypass, whole chains
    /// take the place of segments.
    pub moves: Vec<(usize, Feed)>,
}

impl<'a> LoadDecoder<'a> {
    pub fn new(decompressor: &'a dyn Decompressor, shell: &Shell) -> Self {
        let (channels, mask_bits) = (decompressor.wiring().channels, shell.compactor.inputs.len());
        Self {
            model: decompressor.model(),
            bypass_chains: shell.bypass.len(),
            channels,
            mask_words: shell.masks.then(|| mask_bits.div_ceil(channels)),
            mask_step: 0,
            mask: Bits::repeat(false, mask_bits),
            moves: Vec::new(),
        }
    }

    /// Whether the mask is loaded, so that the segments may shift.
    pub fn ready(&self) -> bool {
        self.mask_words.is_none_or(|words| self.mask_step > words)
    }

    pub fn shift(&mut self, inputs: CodecInputs) {
        self.moves.clear();
        let bit = |channel: usize| inputs.scan_in >> channel & 1 == 1;
        if inputs.bypass {
            self.restart();
            self.moves.extend((0..self.bypass_chains).map(|chain| (chain, Feed::Bit(bit(chain)))));
        } else if self.ready() {
            self.model.shift(inputs.scan_in, inputs.mode, &mut self.moves);
        } else if self.mask_step == 0 {
            self.mask_step = if bit(0) { 1 } else { usize::MAX };
        } else {
            let (length, entering) = (self.mask.len(), self.channels.min(self.mask.len()));
            if entering < length {
                self.mask.copy_within(..length - entering, entering);
            }
            (0..entering).for_each(|channel| self.mask.set(channel, bit(channel)));
            self.mask_step += 1;
        }
    }

    /// Applies a capture or bypass pulse, after which the decoder expects a new load.
    pub fn restart(&mut self) {
        self.model.restart();
        self.mask_step = 0;
    }
}
