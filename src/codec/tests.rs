//! Tests each scheme with each compactor, by injecting errors into the responses.

use itertools::Itertools;

use super::assembly::Codec;
use super::decoder::CodecInputs;
use super::model::ScanOutWord;
use crate::base::{RngExt, seeded};
use crate::cube::{Bits, Cube, random_cubes};
use crate::formats::Source;
use crate::formats::settings::{self, Given};
use crate::schemes::{Core, Fill, Load, SCHEMES, Task};
use crate::shell::{CompactorKeys, CompactorKind};

/// Each scheme with each compactor, solved for some random cubes.
fn every_codec(cells: usize) -> (Vec<Cube>, Vec<Codec>) {
    let core = Core::of(random_cubes(cells, 12, 0.08, 5));
    let compactors = [
        CompactorKeys::default(),
        CompactorKeys { mask: Some(Given::unplaced(true)), ..Default::default() },
        CompactorKeys { kind: Some(Given::unplaced(CompactorKind::Misr)), ..Default::default() },
    ];
    let codec = |(scheme, keys): (&crate::schemes::Scheme, &CompactorKeys)| {
        let solver = settings::read(&Source::new("", ""), &[], scheme.read).0.unwrap();
        let best = solver.solve(&Task::of(&core, 8)).unwrap().into_iter().min_by_key(|c| c.bits);
        Codec::new(scheme.name, best.unwrap().decompressor, keys).unwrap()
    };
    let codecs = SCHEMES.iter().cartesian_product(&compactors).map(codec).collect();
    (core.cubes.to_vec(), codecs)
}

/// `scan_out` in every tester period while `next` unloads `response` and any MISR is shifted out.
fn unload(codec: &Codec, response: &Cube, mask: &Bits, next: &Load) -> Vec<ScanOutWord> {
    let mut model = codec.model();
    model.shift(CodecInputs::default());
    model.capture(response);
    let misr_shifts =
        vec![CodecInputs::default(); codec.shell.compactor.misr.as_ref().map_or(0, |m| m.stages())];
    let period = |inputs| {
        let seen = model.scan_out(false);
        (0..codec.wiring().clocking.ratio).for_each(|_| _ = model.shift(inputs));
        seen
    };
    let header = codec.model().mask_header(mask);
    header.into_iter().chain(CodecInputs::of(next, false)).chain(misr_shifts).map(period).collect()
}

fn flipped(response: &Cube, cells: &[usize]) -> Cube {
    let mut wrong = response.clone();
    cells.iter().for_each(|&cell| wrong.set(cell, wrong.get(cell).map(|bit| !bit)));
    wrong
}

#[test]
fn a_single_error_in_any_cell_reaches_scan_out() {
    let (cubes, codecs) = every_codec(61);
    let response = &random_cubes(61, 1, 1.0, 2)[0];
    for codec in &codecs {
        let encoded = codec.decompressor.encode(&cubes, Fill::Random, 1);
        for next in encoded.into_iter().flat_map(|each| each.load).take(1).chain([codec.flush()]) {
            let good = unload(codec, response, &Bits::new(), &next);
            for cell in 0..61 {
                let bad = unload(codec, &flipped(response, &[cell]), &Bits::new(), &next);
                assert_ne!(good, bad, "{} hides cell {cell}", codec.scheme);
            }
        }
    }
}

#[test]
fn signatures_predict_which_errors_are_detected() {
    let random = &mut seeded(3, 0);
    let (mut seen, mut hidden) = (0, 0);
    for codec in every_codec(29).1 {
        let density = if codec.shell.compactor.misr.is_some() { 1.0 } else { 0.9 };
        let response = &random_cubes(29, 1, density, random.random())[0];
        let (mask, next) =
            (codec.mask_for(response, |_| 1.0), codec.decompressor.random_load(random));
        let signatures = codec.signatures(response, &mask, &next);
        let good = unload(&codec, response, &mask, &next);
        for cells in (0..29).combinations(2).chain((0..29).map(|cell| vec![cell])) {
            let is_detected = unload(&codec, &flipped(response, &cells), &mask, &next) != good;
            let signature = cells.iter().fold(0, |all, &cell| all ^ signatures[cell]);
            assert_eq!(is_detected, signature != 0, "{}: {cells:?}", codec.scheme);
            *(if is_detected { &mut seen } else { &mut hidden }) += 1;
        }
    }
    assert!(seen > 0 && hidden > 0);
}

#[test]
fn bypass_chains_are_balanced_and_hold_every_segment() {
    for codec in every_codec(203).1 {
        let (wiring, chains) = (codec.wiring(), &codec.shell.bypass);
        let wanted = wiring.channels.min(codec.shell.compactor.outputs).min(wiring.segments.len());
        assert_eq!(chains.len(), wanted);
        assert!(chains.iter().flatten().copied().sorted().eq(0..wiring.segments.len()));
        let (least, most) = codec.bypass_cells.iter().map(Vec::len).minmax().into_option().unwrap();
        assert!(most - least <= wiring.longest_segment());
    }
}

/// The known cells that reach an output with no X, when the segments shift in step.
fn observed_cells(codec: &Codec, response: &Cube, mask: &Bits) -> usize {
    let open = codec.shell.compactor.taps().zip(mask).filter(|(_, blocked)| !**blocked);
    let open = open.map(|(tap, _)| tap).collect_vec();
    let observed_at = |at: usize| {
        let (known, unknown): (Vec<_>, Vec<_>) = open
            .iter()
            .filter_map(|&(s, column)| {
                Some((*codec.wiring().segments[s].cells.iter().nth_back(at)?, column))
            })
            .partition(|&(cell, _)| response.get(cell).is_some());
        let spoilt = unknown.iter().fold(0, |all, (_, column)| all | column);
        known.iter().filter(|(_, column)| column & !spoilt != 0).count()
    };
    (0..codec.wiring().longest_segment()).map(observed_at).sum()
}

#[test]
fn a_mask_blocks_only_if_that_leaves_more_cells_observed() {
    let (mut partial, mut empty) = (0, 0);
    for codec in every_codec(61).1.iter().filter(|codec| codec.shell.masks) {
        for response in [0.5, 0.8, 0.95].iter().flat_map(|&known| random_cubes(61, 20, known, 4)) {
            let mask = codec.mask_for(&response, |_| 1.0);
            let has_unknown = |&segment: &usize| {
                codec.wiring().segments[segment].cells.iter().any(|&c| response.get(c).is_none())
            };
            let all: Bits = codec.shell.compactor.inputs.iter().map(has_unknown).collect();
            let [ours, with_all, with_none] = [&mask, &all, &Bits::repeat(false, mask.len())]
                .map(|mask| observed_cells(codec, &response, mask));
            assert!(ours >= with_all && (mask.not_any() || ours > with_none), "{response}");
            partial += usize::from(mask.any() && mask != all);
            empty += usize::from(mask.not_any() && all.any());
        }
    }
    assert!(partial > 0 && empty > 0);
}

#[test]
fn toggles_are_counted_across_changes_of_mode() {
    let random = &mut seeded(5, 0);
    for codec in every_codec(61).1 {
        let mut model = codec.model();
        model.capture(&random_cubes(61, 1, 1.0, 2)[0]);
        for pulse in 0..200 {
            let scan_in = random.random::<u64>() >> (64 - codec.wiring().channels);
            let before = model.cells();
            let toggles =
                model.shift(CodecInputs { scan_in, mode: false, bypass: pulse % 50 > 40 });
            let changed = before.iter().zip(model.cells().iter()).filter(|(a, b)| a != b).count();
            assert_eq!(toggles.all, changed as u64, "{}, pulse {pulse}", codec.scheme);
        }
    }
}
