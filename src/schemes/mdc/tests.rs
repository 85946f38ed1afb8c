use itertools::Itertools;
use proptest::prelude::*;

use super::decompressor::Mdc;
use crate::base::{RngExt, seeded};
use crate::cube::{Cube, cube, random_cubes};
use crate::dft::{ChainPlan, Order};
use crate::schemes::contract;
use crate::schemes::fill::Fill;
use crate::schemes::load::Load;
use crate::schemes::traits::{Decompressor, ImpliedValue};

/// The code for one load of `bits`, given in the order they are loaded.
fn code(layers: &[usize], bits: &str, fill: Fill) -> String {
    let cube: Cube = cube(bits).iter().rev().collect();
    let encoded = design_for(cube.width(), layers, Order::Interleaved).encode(&[cube], fill, 1);
    encoded[0].load.as_ref().unwrap().words().map(|bit| bit.to_string()).collect()
}

#[test]
fn the_papers_examples_encode_bit_for_bit() {
    let bare = |code: &str| code.replace(' ', "");
    assert_eq!(code(&[8, 4, 2], "01XX0XX1 X1010XXX", Fill::Aware), bare("000 01 1 1 1"));
    for (fill, open) in [(Fill::Zero, "0"), (Fill::One, "1")] {
        let expected = bare("000 01 1 1  000 00 0 10 0 1 0 X1").replace('X', open);
        assert_eq!(code(&[8, 4, 2], "01010101 001010X1", fill), expected);
    }
}

#[test]
fn corner_cases_load() {
    for (cells, layers) in
        [(1, &[1][..]), (3, &[8, 4]), (23, &[4]), (50, &[6, 3, 1]), (900, &[130, 65, 5])]
    {
        for (order, density) in
            itertools::iproduct!([Order::Interleaved, Order::Contiguous], [0.0, 0.1, 1.0])
        {
            let cubes = random_cubes(cells, 4, density, 1);
            assert_eq!(contract::check(&design_for(cells, layers, order), &cubes), 0);
        }
    }
}

/// The paper's encoder on a stream with no X. Counts the groups of each layer that are not copied.
fn uncopied_groups(bits: &[bool], layers: &[usize]) -> Vec<usize> {
    let (mut counts, mut at) = (vec![0; layers.len()], 0);
    while at < bits.len() {
        let mut step = layers[layers.len() - 1];
        for (layer, &size) in layers.iter().enumerate().filter(|each| at % each.1 == 0) {
            if at >= size && bits[at - size..at] == bits[at..at + size] {
                step = size;
                break;
            }
            counts[layer] += 1;
        }
        at += step;
    }
    counts
}

/// The paper's formula.
fn volume(bits: &[bool], layers: &[usize]) -> usize {
    let parts = |layer: usize| layers[layer] / layers.get(layer + 1).unwrap_or(&1);
    let counts = uncopied_groups(bits, layers).into_iter().enumerate();
    bits.len() / layers[0] + counts.map(|(layer, count)| count * parts(layer)).sum::<usize>()
}

/// The least volume over all fills of the X bits.
fn least_volume(cube: &Cube, layers: &[usize]) -> usize {
    let filled = |mut choice: u32| {
        let mut next = || (choice & 1 == 1, choice >>= 1).0;
        volume(&cube.iter().rev().map(|bit| bit.unwrap_or_else(&mut next)).collect_vec(), layers)
    };
    (0..1 << (cube.width() - cube.care_count())).map(filled).min().unwrap()
}

fn loads(design: &Mdc, cubes: &[Cube], fill: Fill) -> Vec<Load> {
    design.encode(cubes, fill, 1).into_iter().map(|each| each.load.unwrap()).collect()
}

#[test]
fn tiny_cubes_come_close_to_the_optimal_volume() {
    for layers in [&[3][..], &[4, 2], &[6, 2], &[6, 3], &[8, 4, 2], &[12, 6, 2]] {
        let (design, mut ours, mut least) = (design_for(24, layers, Order::Interleaved), 0, 0);
        for cube in random_cubes(24, 60, 0.5, 2).into_iter().filter(|cube| cube.care_count() > 10) {
            least += least_volume(&cube, layers);
            ours += loads(&design, &[cube], Fill::Aware)[0].bits();
        }
        // With three or more layers the search is not exact: it assumes greedy lower layers.
        let slack = if layers.len() > 2 { least / 100 } else { 0 };
        assert!((least..=least + slack).contains(&ours), "{layers:?}: {ours} for {least}");
    }
}

#[test]
fn the_volume_is_the_papers_formula_for_the_counted_copies() {
    for layers in [&[16, 4][..], &[24, 6, 3], &[96, 24, 4]] {
        let design = design_for(480, layers, Order::Interleaved);
        let loads = loads(&design, &random_cubes(480, 30, 0.08, 3), Fill::Random);
        let loaded = contract::apply(&design, &loads);
        let bits = loaded.iter().flat_map(|cells| cells.iter().rev().flatten()).collect_vec();
        assert_eq!(loads.iter().map(Load::bits).sum::<usize>(), volume(&bits, layers));
    }
}

#[test]
fn a_load_follows_the_one_whose_end_it_can_copy() {
    let cubes = ["0011 1111", "1111 0101", "0101 0110"].map(cube);
    let encoded = design_for(8, &[4], Order::Interleaved).encode(&cubes, Fill::Aware, 1);
    let sizes = encoded.iter().map(|each| (each.cube, each.load.as_ref().unwrap().bits()));
    assert_eq!(sizes.collect_vec(), [(2, 10), (1, 6), (0, 6)]);
}

#[test]
fn the_aware_fill_toggles_least() {
    let (design, cubes) =
        (design_for(320, &[16, 4], Order::Interleaved), random_cubes(320, 20, 0.1, 4));
    let toggles = |fill| {
        let weighted = |cells: &Cube| {
            let next = |cell: usize| cell + 16 < 320 && cells.get(cell + 16) == Some(true);
            let changes = (0..320).filter(|&cell| cells.get(cell) != Some(next(cell)));
            changes.map(|cell| cell / 16 + 1).sum::<usize>()
        };
        contract::apply(&design, &loads(&design, &cubes, fill)).iter().map(weighted).sum::<usize>()
    };
    for other in [Fill::Random, Fill::Zero, Fill::One, Fill::MinTransition] {
        assert!(toggles(Fill::Aware) < toggles(other), "{other:?}");
    }
}

#[test]
fn an_implied_value_adds_no_bits() {
    let (design, random) = (design_for(200, &[12, 6, 2], Order::Contiguous), &mut seeded(5, 0));
    let mut encoder = design.encoder();
    for _ in 0..30 {
        encoder.add(&[(random.random_range(0..200), random.random())], usize::MAX);
    }
    let bits = encoder.bits();
    for cell in 0..200 {
        let (ImpliedValue::Cheaper(value) | ImpliedValue::Forced(value)) =
            encoder.implied_value(cell)
        else {
            assert!(encoder.add(&[(cell, random.random())], bits));
            continue;
        };
        assert!(encoder.add(&[(cell, value)], bits));
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 60,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_layers_load_any_cubes(
        last in 1..7usize,
        ratios in prop::collection::vec(2..6usize, 0..4),
        order in prop::sample::select(&[Order::Interleaved, Order::Contiguous]),
        (cells, count, density, seed) in (1..700usize, 1..8usize, 0.0..1.0f64, any::<u64>()),
    ) {
        let size = |layer: usize| last * ratios[layer..].iter().product::<usize>();
        let design = design_for(cells, &(0..=ratios.len()).map(size).collect_vec(), order);
        let cubes = random_cubes(cells, count, density.powi(3), seed);
        prop_assert_eq!(contract::check(&design, &cubes), 0);
    }
}

fn design_for(cells: usize, layers: &[usize], order: Order) -> Mdc {
    Mdc::new(ChainPlan::balanced(order, cells, layers[0]), layers)
}

#[test]
fn chains_of_any_order_and_length_meet_the_contract() {
    for seed in 0..40 {
        let (cells, chains) = (20 + seed as usize, 12);
        let (plan, cubes) =
            (contract::uneven_plan(cells, chains, seed), random_cubes(cells, 8, 0.1, seed));
        assert_eq!(contract::check(&Mdc::new(plan, &[chains, 4, 2]), &cubes), 0);
    }
}
