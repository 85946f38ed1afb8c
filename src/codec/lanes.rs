//! Simulates the codec's ports for 64 copies of a chip, one in each bit lane of a word. Fault
//! simulation of the whole chip uses this while the codec is still RTL and has no gates.

use super::assembly::Codec;
use super::model::ShiftPulse;
use crate::cube::{Bits, ones};
use crate::dft::SegmentInput;
use crate::fault::{TernaryWord, Value};
use crate::schemes::Feed;

/// The codec's inputs, except its clock and reset.
pub struct CodecPortInputs {
    pub scan_en: TernaryWord,
    pub bypass: TernaryWord,
    pub scan_in: Vec<TernaryWord>,
    pub seg_out: Vec<TernaryWord>,
}

pub struct CodecLanes<'a> {
    codec: &'a Codec,
    bypass_origins: Vec<SegmentInput>,
    misr: Vec<TernaryWord>,
    /// The lanes in which the codec's inputs have differed from the good machine's. Its state is X
    /// in those lanes.
    pub diverged: u64,
}

impl<'a> CodecLanes<'a> {
    pub fn new(codec: &'a Codec) -> Self {
        let misr = vec![TernaryWord::all(None); codec.shell.compactor.lanes()];
        Self { codec, bypass_origins: codec.shell.bypass_origins(), misr, diverged: 0 }
    }

    pub fn reset(&mut self) {
        self.misr.fill(TernaryWord::all(Some(false)));
    }

    /// Returns `seg_in`, `seg_shift` and `scan_out`, each from bit 0. Outputs that depend on the
    /// decompressor or the mask are X unless `pulse` gives the coming shift pulse.
    pub fn outputs(
        &self,
        controls: &CodecPortInputs,
        pulse: Option<&ShiftPulse>,
    ) -> [Vec<TernaryWord>; 3] {
        let CodecPortInputs { scan_en, bypass, scan_in, seg_out } = controls;
        let (compactor, level) = (&self.codec.shell.compactor, |bit| TernaryWord::all(Some(bit)));
        let mut seg_in = vec![TernaryWord::all(None); seg_out.len()];
        let mut seg_shift = vec![TernaryWord::all(pulse.map(|_| false)); seg_out.len()];
        for &(segment, feed) in pulse.iter().flat_map(|pulse| &pulse.moves) {
            seg_shift[segment] = level(true);
            seg_in[segment] = match feed {
                Feed::Bit(bit) => level(bit),
                Feed::From(source) => seg_out[source],
            };
        }
        let compress = scan_en.and(bypass.inverted());
        for (segment, origin) in self.bypass_origins.iter().enumerate() {
            let joined = match *origin {
                SegmentInput::Channel(channel) => scan_in[channel],
                SegmentInput::Segment(source) => seg_out[source],
                _ => unreachable!("bypass is all wires"),
            };
            seg_in[segment] = bypass.select(seg_in[segment].unknown_in(self.diverged), joined);
            seg_shift[segment] =
                compress.select(level(true), seg_shift[segment].unknown_in(self.diverged));
        }
        let compacted: Vec<TernaryWord> = match (&compactor.misr, pulse) {
            (Some(misr), _) => {
                (0..compactor.outputs).map(|bit| self.misr[misr.stage_of(bit)]).collect()
            }
            (None, Some(pulse)) => self.parities(seg_out, &pulse.mask),
            (None, None) => vec![TernaryWord::all(None); compactor.outputs],
        };
        let ends = self
            .codec
            .shell
            .bypass_ends()
            .map(|end| seg_out[end])
            .chain(std::iter::repeat(level(false)));
        let scan_out = compacted.into_iter().zip(ends);
        let scan_out = scan_out.map(|(compacted, end)| {
            scan_en.and(bypass.select(compacted.unknown_in(self.diverged), end))
        });
        [seg_in, seg_shift, scan_out.collect()]
    }

    /// Updates the MISR, if there is one, on the rising edge of a shift pulse.
    pub fn clock(&mut self, seg_out: &[TernaryWord], pulse: &ShiftPulse) {
        let Some(misr) = self.codec.shell.compactor.misr.as_ref().filter(|_| pulse.misr_enabled)
        else {
            return;
        };
        let inputs = self.parities(seg_out, &pulse.mask);
        misr.step_each(&mut self.misr, &inputs, TernaryWord::all(Some(false)), Value::xor);
    }

    /// The outputs of the XOR network.
    fn parities(&self, seg_out: &[TernaryWord], mask: &Bits) -> Vec<TernaryWord> {
        let compactor = &self.codec.shell.compactor;
        let mut parities = vec![TernaryWord::all(Some(false)); compactor.lanes()];
        for ((segment, column), _) in
            compactor.taps().zip(mask.iter()).filter(|(_, blocked)| !**blocked)
        {
            ones(column).for_each(|bit| parities[bit] = parities[bit].xor(seg_out[segment]));
        }
        parities
    }
}
