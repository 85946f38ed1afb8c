//! The compactor, mask and bypass around a decompressor.

use rustc_hash::FxHashMap;

use super::bypass;
use super::compactor::{Compactor, CompactorKind};
use crate::base::{Problem, Result};
use crate::cube::Bits;
use crate::dft::{MAX_PINS, Segment, SegmentInput, Wiring};
use crate::formats::settings::Given;
use crate::gf2::Polynomial;

/// The `[compactor]` table, and what is known of X values in the responses.
#[derive(Clone, Debug, Default)]
pub struct CompactorKeys {
    pub kind: Option<Given<CompactorKind>>,
    pub outputs: Option<Given<usize>>,
    pub mask: Option<Given<bool>>,
    pub polynomial: Option<Given<Polynomial>>,
    /// The first compactor seed to try: the key `deal`.
    pub compactor_seed: Option<usize>,
    /// Describes the source of X values in the responses, if there are any.
    pub unknowns: Option<String>,
    /// Whether the X values are in given responses, so that ATPG cannot add patterns for the faults
    /// that they mask. Each compactor input then gets its own output, unless `outputs` is given.
    pub given_unknowns: bool,
    /// Whether a netlist's X values get a mask even if no inputs share an output, as up to format 2.
    pub always_masks: bool,
}

#[derive(Clone, Debug)]
pub struct Shell {
    pub compactor: Compactor,
    /// Whether the codec has a mask, which is set at the start of each compressed load.
    pub masks: bool,
    /// The seed that the keys gave, which may not be the one in use.
    pub compactor_seed: Option<usize>,
    /// The segments of each bypass chain, from its scan-in end.
    pub bypass: Vec<Vec<usize>>,
}

impl Shell {
    /// The shell that the keys ask for, before any change to avoid aliasing.
    pub fn requested(wiring: &Wiring, keys: &CompactorKeys) -> Result<Self> {
        let direct_outputs =
            if keys.given_unknowns { wiring.compactor_inputs().len().min(MAX_PINS) } else { 0 };
        let outputs =
            keys.outputs.as_deref().copied().unwrap_or(wiring.channels.max(direct_outputs));
        Self::with_outputs(wiring, keys, outputs)
    }

    /// Whether there is logic between the ends of the segments and the gates of `scan_out`.
    pub fn compacts(&self) -> bool {
        let segments: usize = self.bypass.iter().map(Vec::len).sum();
        segments > self.bypass.len() || self.compactor.misr.is_some() || self.masks
    }

    /// For each segment, the index of its clock gate, if it needs one. With a mask, all do.
    pub fn clock_groups(&self, wiring: &Wiring) -> Vec<Option<usize>> {
        let mut gates = FxHashMap::default();
        let gate = |segment: &Segment| {
            let next = gates.len();
            let holds = self.masks || segment.hold_group.is_some();
            holds.then(|| *gates.entry(segment.hold_group).or_insert(next))
        };
        wiring.segments.iter().map(gate).collect()
    }

    /// What feeds each segment in bypass.
    pub fn bypass_origins(&self) -> Vec<SegmentInput> {
        let mut origins = vec![SegmentInput::Logic; self.bypass.iter().map(Vec::len).sum()];
        for (channel, chain) in self.bypass.iter().enumerate() {
            origins[chain[0]] = SegmentInput::Channel(channel);
            chain.windows(2).for_each(|pair| origins[pair[1]] = SegmentInput::Segment(pair[0]));
        }
        origins
    }

    /// The segment that drives each bit of `scan_out` in bypass; any further bits are 0.
    pub fn bypass_ends(&self) -> impl Iterator<Item = usize> {
        self.bypass.iter().filter_map(|chain| chain.last().copied())
    }

    /// The tester words that change the mask from `now` to `wanted`; none if there is no mask.
    pub fn mask_words(&self, now: &Bits, wanted: &Bits, channels: usize) -> Vec<u64> {
        if !self.masks {
            return Vec::new();
        }
        if now.iter_ones().eq(wanted.iter_ones()) {
            return vec![0];
        }
        let mut words = vec![0; now.len().div_ceil(channels)];
        wanted.iter_ones().for_each(|input| words[input / channels] |= 1 << (input % channels));
        words.push(1);
        words.reverse();
        words
    }

    pub fn with_outputs(wiring: &Wiring, keys: &CompactorKeys, outputs: usize) -> Result<Self> {
        let compactor = match kind(wiring, keys)? {
            CompactorKind::Xor => Compactor::xor(wiring.compactor_inputs(), outputs),
            CompactorKind::Misr => {
                if let Some(short) = keys.polynomial.as_ref().filter(|p| p.degree() < outputs) {
                    let rule = format!("a MISR needs a stage for each of its {outputs} outputs");
                    return Err(short.refuse(rule, "raise the degree, or lower `outputs`").into());
                }
                Compactor::misr(
                    wiring.compactor_inputs(),
                    outputs,
                    keys.polynomial.clone().map(|p| p.value),
                )
            }
        };
        let is_uncompacted =
            (keys.given_unknowns || !keys.always_masks) && outputs >= compactor.inputs.len();
        Ok(Self {
            masks: keys
                .mask
                .as_deref()
                .copied()
                .unwrap_or(keys.unknowns.is_some() && !is_uncompacted),
            bypass: bypass::chains(&wiring.segments, wiring.channels.min(outputs)),
            compactor,
            compactor_seed: keys.compactor_seed,
        })
    }
}

fn kind(wiring: &Wiring, keys: &CompactorKeys) -> Result<CompactorKind, Problem> {
    let needs_misr = !wiring.clocking.is_tester_rate();
    let (kind, place) = match (&keys.kind, &keys.polynomial) {
        (Some(kind), _) => (kind.value, kind.place.clone()),
        (None, Some(polynomial)) => (CompactorKind::Misr, polynomial.place.clone()),
        (None, None) => (if needs_misr { CompactorKind::Misr } else { CompactorKind::Xor }, None),
    };
    let refuse = |rule: String, remedy| Err(Problem::new(rule, remedy).at(place));
    let mask = keys.mask.as_ref().filter(|mask| mask.value);
    match (kind, &keys.unknowns, mask) {
        (CompactorKind::Xor, ..) if needs_misr => refuse(
            "a decoder that runs faster than the tester is observed through a MISR".into(),
            "set `kind = \"misr\"`, or leave it out",
        ),
        (CompactorKind::Misr, Some(source), _) => refuse(
            format!(
                "an unknown value would corrupt the MISR's signature, and one comes from {source}"
            ),
            "use the xor compactor, without `huffman`, or block the source",
        ),
        (CompactorKind::Misr, _, Some(mask)) => {
            Err(mask.refuse("only the xor compactor has a mask", "leave `mask` out"))
        }
        _ => Ok(kind),
    }
}
