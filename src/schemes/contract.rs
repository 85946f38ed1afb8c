//! Checks for every scheme's tests, which run its loads through simple shift registers.

use std::collections::VecDeque;

use itertools::Itertools;

use super::fill::Fill;
use super::load::Load;
use super::traits::{Decompressor, Feed, ImpliedValue};
use crate::base::{RngExt, seeded};
use crate::cube::Cube;
use crate::dft::{ChainPlan, Order, SegmentInput};

/// The cell values after each load in turn, starting from reset. Each load starts with all cells X.
pub fn apply<'a>(
    design: &dyn Decompressor,
    loads: impl IntoIterator<Item = &'a Load>,
) -> Vec<Cube> {
    let wiring = design.wiring();
    let mut model = design.model();
    let one = |load: &Load| {
        let blank = |length| VecDeque::from(vec![None; length]);
        let mut registers: Vec<_> = wiring.segments.iter().map(|s| blank(s.cells.len())).collect();
        let cycles = load.words().enumerate().flat_map(|each| vec![each; wiring.clocking.ratio]);
        for (period, word) in cycles {
            let mut shifted = Vec::new();
            model.shift(word, period < load.mode_periods, &mut shifted);
            check_wiring(design, word, &shifted);
            let enters = |&(segment, feed): &(usize, Feed)| match feed {
                Feed::Bit(bit) => (segment, Some(bit)),
                Feed::From(source) => (segment, *registers[source].back().unwrap()),
            };
            for (segment, bit) in shifted.iter().map(enters).collect::<Vec<_>>() {
                registers[segment].push_front(bit);
                registers[segment].pop_back();
            }
        }
        model.restart();
        let mut cells = Cube::open(wiring.cells());
        for (segment, register) in wiring.segments.iter().zip(registers) {
            segment.cells.iter().zip(register).for_each(|(&cell, bit)| cells.set(cell, bit));
        }
        assert_eq!(cells.care_count(), cells.width(), "a load leaves a cell unset");
        cells
    };
    loads.into_iter().map(one).collect()
}

/// Checks that the model follows the declared wiring, and that a hold group shifts as a whole.
fn check_wiring(design: &dyn Decompressor, word: u64, shifted: &[(usize, Feed)]) {
    let segments = &design.wiring().segments;
    let mut moves = vec![false; segments.len()];
    for &(segment, feed) in shifted {
        moves[segment] = true;
        match segments[segment].origin {
            SegmentInput::Logic | SegmentInput::Mux(_) | SegmentInput::Gated(_) => {}
            SegmentInput::Channel(channel) => assert_eq!(feed, Feed::Bit(word >> channel & 1 == 1)),
            SegmentInput::Segment(source) => assert_eq!(feed, Feed::From(source)),
        }
    }
    let mut groups = std::collections::HashMap::from([(None, true)]);
    for (segment, moves) in segments.iter().zip(moves) {
        assert_eq!(*groups.entry(segment.hold_group).or_insert(moves), moves);
    }
}

/// The largest number of cells that shift in one cycle, under random tester words.
pub fn peak_shifting_cells(design: &dyn Decompressor) -> usize {
    let (wiring, mut model, random) = (design.wiring(), design.model(), &mut seeded(1, 0));
    let cycle = |_| {
        let mut shifted = Vec::new();
        model.shift(random.random::<u64>() >> (64 - wiring.channels), false, &mut shifted);
        shifted.iter().map(|&(segment, _)| wiring.segments[segment].cells.len()).sum()
    };
    (0..2000).map(cycle).max().unwrap()
}

/// Checks batch and incremental encoding under every fill. Returns how many cubes need bypass.
pub fn check(design: &dyn Decompressor, cubes: &[Cube]) -> usize {
    let mut bypassed = 0;
    for &(_, fill) in Fill::WORDS.0 {
        let encoded = design.encode(cubes, fill, 1);
        let mut order: Vec<_> = encoded.iter().map(|each| each.cube).collect();
        order.sort_unstable();
        assert!(order.into_iter().eq(0..cubes.len()), "every cube stands once");
        let compressed: Vec<_> = encoded.iter().filter(|each| each.load.is_ok()).collect();
        let loaded = apply(design, compressed.iter().flat_map(|each| &each.load));
        for (each, cells) in compressed.iter().zip(loaded) {
            assert!(cells.contains(&cubes[each.cube]), "{cells} lacks {}", cubes[each.cube]);
        }
        bypassed = cubes.len() - compressed.len();
        cubes.iter().take(3).for_each(|cube| check_encoder(design, cube, fill));
    }
    bypassed
}

fn check_encoder(design: &dyn Decompressor, cube: &Cube, fill: Fill) {
    let random = &mut seeded(cube.care_count() as u64, fill as u64);
    let (mut encoder, mut accepted) = (design.encoder(), Cube::open(cube.width()));
    for care in cube.care_bits().collect::<Vec<_>>().chunks(3) {
        let before = encoder.bits();
        let budget = if random.random() { usize::MAX } else { before + random.random_range(0..4) };
        let conflicts = care
            .iter()
            .any(|&(cell, value)| encoder.implied_value(cell) == ImpliedValue::Forced(!value));
        if encoder.add(care, budget) {
            assert!(encoder.bits() <= budget && !conflicts);
            care.iter().for_each(|&(cell, value)| accepted.set(cell, Some(value)));
            assert!(!encoder.fork().add(&[(care[0].0, !care[0].1)], usize::MAX));
        } else {
            assert_eq!(encoder.bits(), before);
        }
    }
    for (cell, implied) in encoder.implied_values(cube.width()).into_iter().enumerate() {
        let value = |implied| match implied {
            ImpliedValue::Either => None,
            ImpliedValue::Cheaper(value) | ImpliedValue::Forced(value) => Some(value),
        };
        assert_eq!(value(implied), value(encoder.implied_value(cell)));
    }
    for variant in encoder.variants(5, 8, random) {
        assert!(variant.cells.contains(&accepted));
        assert_eq!(apply(design, [&variant.load]), [variant.cells]);
    }
    let filled = encoder.finish(fill, random);
    assert!(filled.cells.contains(&accepted) && filled.load.bits() <= encoder.bits());
    let loaded = apply(design, [&filled.load, &design.random_load(random), &filled.load]);
    assert_eq!(
        [&loaded[0], &loaded[2]],
        [&filled.cells; 2],
        "an incremental load ignores earlier loads"
    );
}

/// A chain plan with the cells in random order, in `count` chains of random lengths.
pub fn uneven_plan(cells: usize, count: usize, seed: u64) -> ChainPlan {
    let (random, mut chains) = (&mut seeded(seed, 1), vec![Vec::new(); count]);
    for (index, cell) in (0..cells).sorted_by_cached_key(|_| random.random::<u64>()).enumerate() {
        let bound = random.random_range(1..=count);
        chains[if index < count { index } else { random.random_range(0..bound) }].push(cell);
    }
    ChainPlan::new(Order::Contiguous, chains)
}
