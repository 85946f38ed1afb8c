use itertools::{Itertools, iproduct};

use super::design::{Linear, Shape};
use super::keys::LinearKeys;
use super::ring::Ring;
use crate::base::{RngExt, seeded};
use crate::cube::{Cube, random_cubes};
use crate::dft::{ChainPlan, Order};
use crate::formats::settings::Given;
use crate::gf2::Polynomial;
use crate::schemes::contract;
use crate::schemes::core::Core;
use crate::schemes::fill::Fill;
use crate::schemes::load::Load;
use crate::schemes::task::{Solver, Task};
use crate::schemes::traits::{Decompressor, ImpliedValue};

const FREE_RUNNING: Shape =
    Shape { chains: 6, groups: 1, step: 0, carry: false, warmup: None, zones: 0 };

fn design(cells: usize, shape: Shape, length: usize, channels: usize) -> Linear {
    on_plan(ChainPlan::balanced(Order::Contiguous, cells, shape.chains), shape, length, channels)
}

fn on_plan(plan: ChainPlan, shape: Shape, length: usize, channels: usize) -> Linear {
    let mut ring = Ring::new(Polynomial::primitive(length));
    ring.choose_injectors(channels);
    ring.choose_taps(shape.outputs(), plan.depth() * shape.groups, 3);
    Linear::new(plan, shape, ring)
}

fn mixed_cubes(cells: usize, seed: u64) -> Vec<Cube> {
    let densities = [0.5, 0.1, 1.0, 0.0, 0.2, 0.05].into_iter().zip(seed * 6..);
    densities.flat_map(|(density, seed)| random_cubes(cells, 2, density, seed)).collect()
}

#[test]
fn random_designs_meet_the_contract() {
    for seed in 0..120 {
        let random = &mut seeded(seed, 0);
        let (cells, length) = (random.random_range(1..200), [6, 9, 32, 128][seed as usize % 4]);
        let chains = random.random_range(1..=cells.min(32));
        let step = [0, 0, 1, 4, 16, 64][random.random_range(0..6)];
        let order = if random.random() { Order::Interleaved } else { Order::Contiguous };
        let shape = Shape {
            chains,
            groups: if random.random() { 1 } else { random.random_range(1..=chains.min(5)) },
            step,
            carry: step > 0 && random.random(),
            warmup: (step == 0 && random.random()).then(|| random.random_range(0..20)),
            zones: 0,
        };
        let channels = random.random_range(1..=4);
        let zoned = shape.warmup.is_some() && shape.groups == 1;
        let zones = if zoned { channels * random.random_range(0..=chains / channels) } else { 0 };
        let shape = Shape { zones, ..shape };
        for plan in
            [ChainPlan::balanced(order, cells, chains), contract::uneven_plan(cells, chains, seed)]
        {
            let bypassed =
                contract::check(&on_plan(plan, shape, length, channels), &mixed_cubes(cells, seed));
            assert!(bypassed == 0 || step == 0 || length < 128, "{shape:?}");
        }
    }
}

/// The length and cell values of every load of up to 11 bits on one channel, shortest first.
fn all_loads(design: &Linear) -> Vec<(usize, Cube)> {
    let load = |bits: usize, value: u64| Load::new(1, (0..bits).map(|bit| value >> bit & 1));
    let loads: Vec<_> =
        (3..12).flat_map(|bits| (0..1 << bits).map(move |v| load(bits, v))).collect();
    loads.iter().map(Load::bits).zip(contract::apply(design, &loads)).collect()
}

#[test]
fn both_encoders_find_the_shortest_load() {
    let design = design(17, FREE_RUNNING, 8, 1);
    let loads = all_loads(&design);
    let least = |cube: &Cube| loads.iter().find(|load| load.1.contains(cube)).map(|load| load.0);
    let cubes = random_cubes(17, 60, 0.45, 1);
    for (cube, encoded) in cubes.iter().zip(design.encode(&cubes, Fill::Aware, 1)) {
        assert_eq!(encoded.load.ok().map(|load| load.bits()), least(cube));
        let (mut encoder, mut taken) = (design.encoder(), Cube::open(17));
        for (cell, value) in cube.care_bits() {
            let with = |value| {
                let mut more = taken.clone();
                more.set(cell, Some(value));
                least(&more)
            };
            let implied_value = match [with(false), with(true)] {
                [zero, one] if zero == one => ImpliedValue::Either,
                [zero, one] if zero.is_none() || one.is_none() => {
                    ImpliedValue::Forced(one.is_some())
                }
                [zero, one] => ImpliedValue::Cheaper(one < zero),
            };
            assert_eq!(encoder.implied_value(cell), implied_value);
            let expected = with(value);
            assert!(expected.is_none_or(|bits| !encoder.add(&[(cell, value)], bits - 1)));
            assert_eq!(encoder.add(&[(cell, value)], usize::MAX).then(|| encoder.bits()), expected);
            taken.set(cell, expected.map(|_| value));
        }
    }
}

#[test]
fn on_a_short_ring_the_fills_are_optimal() {
    let design = design(66, Shape { warmup: Some(0), ..FREE_RUNNING }, 6, 1);
    let loads: Vec<_> = (0..2048).map(|v| Load::new(1, (0..11).map(|bit| v >> bit & 1))).collect();
    let loaded = contract::apply(&design, &loads);
    let cost = |fill: Fill, cells: &Cube| {
        let one = |cell: usize| match (fill, cells.get(cell) == Some(true)) {
            (Fill::Zero, value) => usize::from(value),
            (Fill::One, value) => usize::from(!value),
            (_, value) => {
                let before = cell % 11 < 10 && cells.get(cell + 1) == Some(true);
                usize::from(value != before) * if fill == Fill::Aware { cell % 11 + 1 } else { 1 }
            }
        };
        (0..66).map(one).sum::<usize>()
    };
    let fills = [Fill::Aware, Fill::MinTransition, Fill::Zero, Fill::One];
    for (fill, cube) in iproduct!(fills, random_cubes(66, 12, 0.06, 1)) {
        let best = loaded.iter().filter(|cells| cells.contains(&cube)).map(|c| cost(fill, c)).min();
        let load = design.encode(&[cube], fill, 1).remove(0).load;
        assert_eq!(contract::apply(&design, &load).first().map(|c| cost(fill, c)), best);
    }
}

#[test]
fn a_low_power_encoder_enables_only_the_zones_that_need_a_one() {
    let design = design(120, Shape { warmup: Some(8), zones: 6, ..FREE_RUNNING }, 16, 2);
    let mut encoder = design.low_power_encoders(0.3).remove(0);
    assert!(encoder.add(&[(45, false), (70, false)], usize::MAX));
    assert!(encoder.add(&[(3, true), (50, true)], usize::MAX));
    assert!(
        !encoder.add(&[(110, true)], usize::MAX)
            && encoder.implied_value(111) == ImpliedValue::Forced(false)
    );
    for seed in 0..8 {
        let filled = encoder.finish(Fill::Random, &mut seeded(seed, 0));
        let cells = contract::apply(&design, [&filled.load]).remove(0);
        let active_zones = cells.care_bits().filter(|bit| bit.1).map(|bit| bit.0 / 20);
        assert_eq!(active_zones.dedup().collect_vec(), [0, 2]);
        assert!(cells == filled.cells && cells.get(45) == Some(false));
    }
}

#[test]
fn with_carry_the_volume_is_little_more_than_care_bits_and_headers() {
    let cubes = [random_cubes(400, 50, 0.02, 1), random_cubes(400, 50, 0.08, 2)].concat();
    let care: usize = cubes.iter().map(Cube::care_count).sum();
    let bits = |carry| -> usize {
        let design = design(400, Shape { chains: 25, step: 16, carry, ..FREE_RUNNING }, 64, 1);
        design.encode(&cubes, Fill::Aware, 1).into_iter().map(|e| e.load.unwrap().bits()).sum()
    };
    assert!(bits(true) < care + 2 * cubes.len() && bits(false) > care + 4 * cubes.len());
}

#[test]
fn a_shift_limit_bounds_the_cells_that_shift() {
    let core = Core::of(random_cubes(600, 10, 0.03, 1));
    for (limit, fixed) in iproduct!([0.15, 0.5], [false, true]) {
        let task = Task { shift_limit: Some(limit), ..Task::of(&core, 60) };
        let keys = LinearKeys { fixed, ..Default::default() };
        let design = keys.solve(&task).unwrap().remove(0).decompressor;
        assert!(contract::peak_shifting_cells(design.as_ref()) as f64 <= limit * 600.0);
    }
}

#[test]
fn atpg_gets_a_long_ring_and_a_header_only_if_a_sample_needs_it() {
    for (density, cycles) in [(0.05, 10), (0.5, 11)] {
        let core = Core::of(random_cubes(600, 20, density, 1));
        let task = Task { samples: true, chains: Some(Given::unplaced(60)), ..Task::of(&core, 60) };
        let design = LinearKeys::default().solve(&task).unwrap().remove(0).decompressor;
        assert_eq!(design.settings()["codec"]["ring"].as_integer(), Some(128));
        assert_eq!(design.settings()["codec"]["step"].as_float() > Some(0.0), cycles > 10);
        // A chain has 10 cells and a header takes one cycle, whatever the number of channels.
        assert_eq!(design.encoder().bits(), cycles * design.wiring().channels);
    }
}
