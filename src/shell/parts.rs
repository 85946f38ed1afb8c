//! The compactor, mask and bypass around a decompressor.

use rustc_hash::FxHashMap;

use super::bypass;
use super::compactor::{Compactor, CompactorKind};
use crate::base::{Problem, Result};
use crate::cube::Bits;
use crate::dft::{MAX_PINS, Segment, SegmentInput, Wiring};
use crate::formats::settings::Given;
use crate::gf2::Polynomial;

/// The `[compactor]` table, and what the input adds to it.
#[derive(Clone, Debug, Default)]
pub struct CompactorKeys {
    pub kind: Option<Given<CompactorKind>>,
    pub outputs: Option<Given<usize>>,
    pub mask: Option<Given<bool>>,
    pub polynomial: Option<Given<Polynomial>>,
    /// The first way of dealing out the columns that is tried.
    pub compactor_seed: Option<usize>,
    /// Where unknown values in the responses come from, if there are any.
    pub unknowns: Option<String>,
    /// Whether they are in another generator's responses, so that no further pattern makes up for
    /// what they hide. Each leaf then has an output to itself, unless `outputs` is given.
    pub given_unknowns: bool,
}

#[derive(Clone, Debug)]
pub struct Shell {
    pub compactor: Compactor,
    /// Whether each compressed load opens by setting a segment mask.
    pub masks: bool,
    /// As the keys gave it.
    pub compactor_seed: Option<usize>,
    /// The segments of each bypass chain, from its scan-in end.
    pub bypass: Vec<Vec<usize>>,
}

impl Shell {
    /// The shell that the keys ask for, before anything is changed for cells that it hides.
    pub fn sketch(wiring: &Wiring, keys: &CompactorKeys) -> Result<Self> {
        let apart = if keys.given_unknowns { wiring.leaves().len().min(MAX_PINS) } else { 0 };
        let outputs = keys.outputs.as_deref().copied().unwrap_or(wiring.channels.max(apart));
        Self::with_outputs(wiring, keys, outputs)
    }

    /// For each segment, the clock gate that it needs, counted from 0. Under a mask all need one.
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

    /// The words that turn the mask `now` into `wanted`; none if the codec has no mask.
    pub fn mask_words(&self, now: &Bits, wanted: &Bits, channels: usize) -> Vec<u64> {
        if !self.masks {
            return Vec::new();
        }
        if now.iter_ones().eq(wanted.iter_ones()) {
            return vec![0];
        }
        let mut words = vec![0; now.len().div_ceil(channels)];
        wanted.iter_ones().for_each(|leaf| words[leaf / channels] |= 1 << (leaf % channels));
        words.push(1);
        words.reverse();
        words
    }

    pub fn with_outputs(wiring: &Wiring, keys: &CompactorKeys, outputs: usize) -> Result<Self> {
        let compactor = match kind(wiring, keys)? {
            CompactorKind::Xor => Compactor::xor(wiring.leaves(), outputs),
            CompactorKind::Misr => {
                if let Some(short) = keys.polynomial.as_ref().filter(|p| p.degree() < outputs) {
                    let rule = format!("a MISR needs a stage for each of its {outputs} outputs");
                    return Err(short.refuse(rule, "raise the degree, or lower `outputs`").into());
                }
                Compactor::misr(wiring.leaves(), outputs, keys.polynomial.clone().map(|p| p.value))
            }
        };
        let is_apart = keys.given_unknowns && outputs >= compactor.leaves.len();
        Ok(Self {
            masks: keys.mask.as_deref().copied().unwrap_or(keys.unknowns.is_some() && !is_apart),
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
                "an unknown value would spoil the MISR's signature, and one comes from {source}"
            ),
            "use the xor compactor, without `huffman`, or block the source",
        ),
        (CompactorKind::Misr, _, Some(mask)) => {
            Err(mask.refuse("only the xor compactor has a mask", "leave `mask` out"))
        }
        _ => Ok(kind),
    }
}
