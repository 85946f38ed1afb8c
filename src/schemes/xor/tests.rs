use itertools::Itertools;
use itertools::iproduct;

use super::design::Xor;
use super::keys::XorKeys;
use super::network::XorNetwork;
use super::tune;
use crate::base::{RngExt, seeded};
use crate::cube::{Cube, ones, random_cubes};
use crate::dft::{ChainPlan, Order};
use crate::gf2::Word;
use crate::schemes::contract;
use crate::schemes::core::Core;
use crate::schemes::fill::Fill;
use crate::schemes::load::Load;
use crate::schemes::task::{Solver, Task};
use crate::schemes::traits::Decompressor;

/// The rank over GF(2), found by counting the distinct sums of rows instead of by elimination.
fn rank(rows: &[u64]) -> u32 {
    let sum = |subset: u64| ones(subset).fold(0, |sum, row| sum ^ rows[row]);
    (0..1 << rows.len()).map(sum).unique().count().ilog2()
}

fn dependent_by_rank(network: &XorNetwork) -> Option<usize> {
    network.rows.chunks(network.block_width()).position(|block| {
        let rows = [&network.control, block].concat();
        (rank(&rows) as usize) < rows.len()
    })
}

/// A random network in which any channel may feed any gate, including the control rows.
fn any_network(channels: usize, control: usize, chains: usize, seed: u64) -> XorNetwork {
    let random = &mut seeded(seed, 1);
    let mut rows = |count| (0..count).map(|_| random.random_range(1..1 << channels)).collect();
    XorNetwork { channels, control: rows(control), rows: rows(chains) }
}

#[test]
fn the_independence_check_agrees_with_the_rank() {
    let networks: Vec<_> = (0..300).map(|seed| any_network(5, 2, 8, seed)).collect();
    assert!(networks.iter().all(|network| network.dependent_block() == dependent_by_rank(network)));
    assert_eq!(networks.iter().map(XorNetwork::dependent_block).unique().count(), 4);
}

#[test]
fn new_and_tuned_networks_are_independent_with_three_inputs() {
    for (channels, control) in [(1, 0), (3, 1), (4, 1), (7, 3), (8, 2), (12, 3)] {
        let design =
            design_for(200, Order::Contiguous, XorNetwork::mixed(channels, control, 50), vec![1]);
        let sample: Vec<_> =
            random_cubes(200, 20, 0.2, 1).iter().map(|c| design.care_blocks(c)).collect();
        let mut tuned = design.network.clone();
        tune::pass(&mut tuned, &[1, 2, 3, 5], &sample, &mut seeded(1, 0));
        for network in [&design.network, &tuned] {
            assert_eq!(dependent_by_rank(network), None);
            assert!(network.rows.iter().all(|row| row.count_ones() <= 3));
        }
    }
}

#[test]
fn random_designs_meet_the_contract() {
    for seed in 0..100 {
        let random = &mut seeded(seed, 0);
        let (cells, channels) = (random.random_range(1..300), [1, 3, 5, 19, 64][seed as usize % 5]);
        let chains = random.random_range(1..=cells.min(150));
        let network = XorNetwork::mixed(channels, random.random_range(0..channels.min(7)), chains);
        let mut factor = |_| random.random_range(1..=network.blocks());
        let factors: Vec<_> = (0..1 << network.control.len()).map(&mut factor).collect();
        let takes_any = factors.contains(&1);
        let order = if random.random() { Order::Interleaved } else { Order::Contiguous };
        let cubes = [0.3, 0.05, 1.0, 0.0].map(|density| random_cubes(cells, 2, density, seed));
        let bypassed =
            contract::check(&design_for(cells, order, network, factors), &cubes.concat());
        assert!(bypassed == 0 || !takes_any);
    }
}

#[test]
fn both_encoders_find_the_shortest_load() {
    let mut networks = (0..).map(|seed| any_network(3, 1, 6, seed));
    let network = networks.find(|network| dependent_by_rank(network).is_none()).unwrap();
    // Five blocks: a word with the factor 3 runs over into the second slice, or past the end.
    let design = design_for(9, Order::Interleaved, network, vec![3, 1]);
    let is_whole = |words: &Vec<u64>| {
        let blocks = |&word: &u64| if design.network.control[0].dot(word) { 1 } else { 3 };
        let loaded = |words: &[u64]| words.iter().map(blocks).sum::<usize>();
        loaded(words) >= 5 && loaded(&words[..words.len() - 1]) < 5
    };
    let words = (2..=5).flat_map(|count| vec![0..8; count].into_iter().multi_cartesian_product());
    let loads: Vec<_> = words.filter(is_whole).map(|words| Load::new(3, words)).collect();
    let loaded = contract::apply(&design, &loads);
    let least =
        |cube: &Cube| loads[loaded.iter().position(|all| all.contains(cube)).unwrap()].bits();
    let cubes = random_cubes(9, 200, 0.6, 1);
    for (cube, encoded) in cubes.iter().zip(design.encode(&cubes, Fill::Aware, 1)) {
        assert_eq!(encoded.load.unwrap().bits(), least(cube));
        let (mut encoder, mut taken) = (design.encoder(), Cube::open(9));
        for (cell, value) in cube.care_bits() {
            taken.set(cell, Some(value));
            assert!(!encoder.add(&[(cell, value)], least(&taken) - 1));
            assert!(
                encoder.add(&[(cell, value)], least(&taken)) && encoder.bits() == least(&taken)
            );
        }
    }
}

#[test]
fn each_fill_comes_nearest_to_its_own_goal() {
    let design = design_for(960, Order::Contiguous, XorNetwork::mixed(12, 2, 40), vec![1, 2, 3, 4]);
    let cubes = random_cubes(960, 20, 0.05, 1);
    let count = |fill| {
        let loads: Vec<_> =
            design.encode(&cubes, fill, 1).into_iter().flat_map(|e| e.load).collect();
        let cells = contract::apply(&design, &loads);
        let all = || cells.iter().flat_map(Cube::iter).flatten();
        (all().filter(|&bit| bit).count(), all().tuple_windows().filter(|(a, b)| a != b).count())
    };
    let [random, zero, one, aware] = [Fill::Random, Fill::Zero, Fill::One, Fill::Aware].map(count);
    assert!(zero.0 < random.0 * 2 / 3 && one.0 > random.0 * 4 / 3, "{zero:?} {one:?} {random:?}");
    assert!(aware.1 < random.1 * 2 / 3 && aware.1 < zero.1.min(one.1), "{aware:?} {random:?}");
}

#[test]
fn a_shift_limit_bounds_the_cells_that_shift() {
    let core = Core::of(random_cubes(600, 10, 0.01, 1));
    for (limit, samples) in iproduct!([0.15, 0.5], [false, true]) {
        let task = Task { shift_limit: Some(limit), samples, ..Task::of(&core, 60) };
        let design = XorKeys::default().solve(&task).unwrap().remove(0).decompressor;
        assert!(contract::peak_shifting_cells(design.as_ref()) as f64 <= limit * 600.0);
    }
}

fn design_for(cells: usize, order: Order, network: XorNetwork, factors: Vec<usize>) -> Xor {
    Xor::new(ChainPlan::balanced(order, cells, network.rows.len()), network, factors)
}

#[test]
fn chains_of_any_order_and_length_meet_the_contract() {
    for seed in 0..40 {
        let (cells, chains) = (20 + seed as usize, 12);
        let (plan, cubes) =
            (contract::uneven_plan(cells, chains, seed), random_cubes(cells, 8, 0.1, seed));
        let design = Xor::new(plan, XorNetwork::mixed(4, 1, chains), vec![1, 3]);
        assert_eq!(contract::check(&design, &cubes), 0);
    }
}
