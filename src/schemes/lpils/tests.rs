use itertools::{Itertools, iproduct};

use super::colour::{Conflicts, Sample};
use super::decompressor::Lpils;
use super::grid::Grid;
use crate::base::{RngExt, seeded};
use crate::cube::{Cube, cube, random_cubes};
use crate::dft::{ChainPlan, Order};
use crate::schemes::contract;
use crate::schemes::fill::Fill;
use crate::schemes::load::Load;
use crate::schemes::traits::{Decompressor, Feed};

fn design(cells: usize, groups: &[usize], block: Option<usize>, order: Order) -> Lpils {
    let channels = groups.iter().max().unwrap() + 1;
    Lpils::new(Grid {
        plan: ChainPlan::balanced(order, cells, groups.len()).into(),
        channels,
        groups: groups.to_vec(),
        block,
    })
}

/// The cell values before `load`, which are all 0, and after each of its shifts.
fn trace(design: &Lpils, load: &Load) -> Vec<Vec<bool>> {
    let (segments, mut states) =
        (&design.wiring.segments, vec![vec![false; design.grid.plan.cells()]]);
    for (period, word) in load.words().enumerate() {
        let (before, mut shifted) = (&states[period], Vec::new());
        design.model().shift(word, period < load.mode_periods, &mut shifted);
        let mut after = before.clone();
        for (segment, feed) in shifted {
            let cells = &segments[segment].cells;
            cells.windows(2).for_each(|pair| after[pair[1]] = before[pair[0]]);
            after[cells[0]] = match feed {
                Feed::Bit(bit) => bit,
                Feed::From(source) => before[*segments[source].cells.last().unwrap()],
            };
        }
        states.push(after);
    }
    states
}

fn toggles(design: &Lpils, load: &Load) -> Vec<usize> {
    let changed = |pair: &[Vec<bool>]| pair[0].iter().zip(&pair[1]).filter(|(a, b)| a != b).count();
    trace(design, load).windows(2).map(changed).collect()
}

fn load(design: &Lpils, cube: &Cube, fill: Fill) -> Option<Load> {
    design.encode(std::slice::from_ref(cube), fill, 1).remove(0).load.ok()
}

#[test]
fn three_chains_of_18_fill_as_in_the_paper() {
    let design = design(54, &[0, 0, 0], Some(6), Order::Contiguous);
    let bits = "110100 011101 101011";
    let load = load(&design, &cube(&format!("{bits} {}", "X".repeat(36))), Fill::Aware).unwrap();
    assert_eq!((load.words().count(), load.mode_periods), (18, 12));
    let states = trace(&design, &load).into_iter();
    let states = states.map(|cells| cells.into_iter().map(Some).collect::<Cube>()).collect_vec();
    assert_eq!(states[12], cube(&format!("011101 101011 {}", "0".repeat(42))));
    assert_eq!(states[18], cube(&bits.repeat(3)));
}

#[test]
fn a_longer_last_block_keeps_the_pin_low_for_longer() {
    let design = design(40, &[0, 0], Some(6), Order::Contiguous);
    let lengths = design.wiring.segments.iter().map(|segment| segment.cells.len());
    assert_eq!(lengths.collect_vec(), [6, 6, 8, 6, 6, 8]);
    assert_eq!(load(&design, &Cube::open(40), Fill::One).unwrap().mode_periods, 12);
}

#[test]
fn a_cube_loads_unless_two_chains_of_a_channel_conflict() {
    let random = &mut seeded(1, 0);
    for seed in 0..150 {
        let (cells, chains) = (random.random_range(1..90usize), random.random_range(1..9));
        let groups = (0..chains).map(|_| random.random_range(0..3)).collect_vec();
        let block =
            Some(random.random_range(0..=cells.div_ceil(chains))).filter(|&block| block > 0);
        let order = [Order::Interleaved, Order::Contiguous][seed % 2];
        let cubes = random_cubes(cells, 4, [0.0, 0.1, 0.3, 1.0][seed / 2 % 4], seed as u64);
        let conflicts = |cube: &&Cube| {
            let chains = ChainPlan::balanced(order, cells, chains)
                .into_chains()
                .into_iter()
                .zip(&groups)
                .collect_vec();
            let differ =
                |(&a, &b): (&usize, &usize)| cube.get(a).is_some_and(|a| cube.get(b) == Some(!a));
            iproduct!(&chains, &chains).any(|(a, b)| a.1 == b.1 && a.0.iter().zip(&b.0).any(differ))
        };
        let bypassed = contract::check(&design(cells, &groups, block, order), &cubes);
        assert_eq!(bypassed, cubes.iter().filter(conflicts).count());
        let sample = Sample::new(cells, &cubes.iter().collect_vec());
        assert_eq!(
            Conflicts::new(&sample, ChainPlan::balanced(order, cells, chains).chains())
                .count(&groups, 3),
            bypassed
        );
    }
}

#[test]
fn no_fill_toggles_less_than_the_aware_one() {
    for block in [None, Some(2), Some(3)] {
        let design = design(31, &[0; 4], block, Order::Interleaved);
        for cube in random_cubes(31, 12, 0.12, 2) {
            let Some(aware) = load(&design, &cube, Fill::Aware) else { continue };
            let every = (0..256).map(|bits| {
                let mut load = Load::new(1, (0..8).map(|at| bits >> at & 1));
                load.mode_periods = aware.mode_periods;
                load
            });
            let fitting = every.filter(|load| contract::apply(&design, [load])[0].contains(&cube));
            let total = |load: Load| toggles(&design, &load).into_iter().sum::<usize>();
            assert_eq!(fitting.map(total).min(), Some(total(aware.clone())));
        }
    }
}

#[test]
fn the_peak_is_that_of_the_model() {
    for (block, cube) in iproduct!([None, Some(1), Some(4), Some(7)], random_cubes(78, 10, 0.03, 3))
    {
        let design = design(78, &[0, 1, 0, 0], block, Order::Interleaved);
        let peak = load(&design, &cube, Fill::Random)
            .and_then(|load| toggles(&design, &load).into_iter().max());
        assert_eq!(design.peak(&[cube], Fill::Random, 1), peak.unwrap_or(0));
    }
}

#[test]
fn colouring_finds_a_planted_grouping() {
    let planted = [0, 1, 1, 2, 0, 2, 2, 0, 1, 0, 1, 2];
    let design = design(240, &planted, None, Order::Interleaved);
    let thinned = |(index, mask): (usize, &Cube)| {
        let cells = design.encoder().finish(Fill::Random, &mut seeded(4, index as u64)).cells;
        mask.iter().zip(cells.iter()).map(|(mask, bit)| mask.and(bit)).collect::<Cube>()
    };
    let cubes = random_cubes(240, 100, 0.1, 4).iter().enumerate().map(thinned).collect_vec();
    let sample = Sample::new(240, &cubes.iter().collect_vec());
    let conflicts =
        Conflicts::new(&sample, ChainPlan::balanced(Order::Interleaved, 240, 12).chains());
    assert!(conflicts.count(&[0, 1, 2].repeat(4), 3) > 50);
    assert_eq!(conflicts.count(&conflicts.colour(3), 3), 0);
}

#[test]
fn chains_of_any_order_and_length_meet_the_contract() {
    for seed in 0..40 {
        let (cells, chains) = (20 + seed as usize, 12);
        let (plan, cubes) =
            (contract::uneven_plan(cells, chains, seed), random_cubes(cells, 8, 0.1, seed));
        let (block, groups) =
            (Some(1 + seed as usize % 3), (0..chains).map(|chain| chain % 4).collect());
        let design = Lpils::new(Grid { plan: plan.into(), channels: 4, groups, block });
        assert!(contract::check(&design, &cubes) < cubes.len());
    }
}
