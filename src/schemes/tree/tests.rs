use itertools::Itertools;

use super::design::Tree;
use super::layout::{Piece, TreeLayout};
use crate::base::{Result, RngExt, seeded};
use crate::cube::{Cube, cube, random_cubes};
use crate::formats::Source;
use crate::formats::settings::{self, Given, Whole};
use crate::schemes::contract;
use crate::schemes::core::Core;
use crate::schemes::task::{Candidate, Task};
use crate::schemes::traits::Decompressor;

fn cores(sets: Vec<Vec<Cube>>) -> Vec<Core> {
    let mut end = 0;
    let core = |(index, cubes): (usize, Vec<Cube>)| {
        let cells = end..end + cubes[0].width();
        end = cells.end;
        Core { name: format!("c{index}"), cells, cubes: cubes.into(), protected: false }
    };
    sets.into_iter().enumerate().map(core).collect()
}

fn paper_cores() -> Vec<Core> {
    let sets = ["111 010", "1011X0 011101 11001X", "0010 100X X100"];
    cores(sets.iter().map(|set| set.split(' ').map(cube).collect()).collect())
}

fn whole(cores: &[Core], depths: &[usize]) -> Tree {
    let piece = |(core, &depth): (usize, &usize)| Piece {
        core,
        cells: cores[core].cells.clone(),
        channel: 0,
        depth,
    };
    Tree::new(TreeLayout::new(1, depths.iter().enumerate().map(piece).collect()), None, cores)
}

fn joined(cores: &[Core], rows: &[Vec<Option<usize>>]) -> Vec<Cube> {
    rows.iter().map(|row| Core::join(cores, row)).collect()
}

/// Runs the solver with `codec` as the text of the `[codec]` table.
fn solve(cores: &[Core], codec: &str, adjust: impl FnOnce(&mut Task)) -> Result<Vec<Candidate>> {
    let read = |table: &mut settings::Section| {
        (super::read(table), table.get("channels", "", Whole(1..=64)))
    };
    let (solver, channels) = settings::read(&Source::new("tree.toml", codec), &[], read).0?;
    let cubes = joined(cores, &Core::side_by_side(cores));
    let mut task =
        Task { cells: cubes[0].width(), cores, cubes: &cubes, channels, ..Task::of(&cores[0], 32) };
    adjust(&mut task);
    solver.solve(&task)
}

/// Runs the contract checks on a design, and returns how many patterns need bypass.
fn check(design: &dyn Decompressor, cores: &[Core]) -> usize {
    let rows = design.align(cores);
    for (index, core) in cores.iter().enumerate() {
        assert!(rows.iter().filter_map(|row| row[index]).sorted().eq(0..core.cubes.len()));
    }
    contract::check(design, &joined(cores, &rows))
}

#[test]
fn the_papers_cores_merge_into_four_vectors_at_one_pair_of_offsets() {
    let cores = paper_cores();
    for (first, third) in (0..=3).cartesian_product(0..=2) {
        let tree = whole(&cores, &[first, 0, third]);
        assert_eq!(tree.align(&cores).len() == 4, (first, third) == (1, 2));
        assert_eq!(check(&tree, &cores), 0);
    }
}

#[test]
fn the_solver_does_no_worse_than_the_paper_on_its_example() {
    let best = solve(&paper_cores(), "partition = false", |_| {}).unwrap().remove(0);
    assert_eq!(best.bits, 4 * 6);
    assert_eq!(best.decompressor.settings(), whole(&paper_cores(), &[1, 0, 2]).settings());
}

#[test]
fn the_merge_equals_exhaustive_search() {
    /// The fewest rows, given those made so far.
    fn fewest(rest: &[(usize, Cube)], rows: &[Vec<&(usize, Cube)>]) -> usize {
        let Some((next, rest)) = rest.split_first() else { return rows.len() };
        let open = [rows, &[Vec::new()]].concat();
        let fits =
            |&row: &usize| open[row].iter().all(|o| o.0 != next.0 && o.1.agrees_with(&next.1));
        let into = |row: usize| {
            let mut rows = open.clone();
            rows[row].push(next);
            rows.retain(|row| !row.is_empty());
            fewest(rest, &rows)
        };
        (0..open.len()).filter(fits).map(into).min().unwrap()
    }
    for seed in 0..40 {
        let cores = cores((0..3).map(|core| random_cubes(6, 3, 0.5, 3 * seed + core)).collect());
        let all = (0..3).flat_map(|core| cores[core].cubes.iter().map(move |c| (core, c.clone())));
        assert_eq!(whole(&cores, &[0; 3]).align(&cores).len(), fewest(&all.collect_vec(), &[]));
    }
}

#[test]
fn random_designs_meet_the_contract_and_their_settings_pin_them() {
    let codecs = ["", "partition = false", "channels = 3", "huffman = { block = 5, coded = 3 }"];
    for seed in 0..32 {
        let random = &mut seeded(seed, 0);
        let count = random.random_range(1..=4);
        let set = |core| {
            let density = [0.0, 0.1, 0.3, 1.0][random.random_range(0..4usize)];
            random_cubes(
                random.random_range(1..70),
                random.random_range(1..8),
                density,
                seed + core,
            )
        };
        let mut cores = cores((0..count).map(set).collect());
        cores.iter_mut().for_each(|core| core.protected = random.random_ratio(1, 4));
        for found in
            solve(&cores, codecs[seed as usize % 4], |task| task.wants_choice = seed < 8).unwrap()
        {
            let design = &*found.decompressor;
            assert!(
                check(design, &cores) == 0
                    || count == 1 && design.wiring().clocking.is_tester_rate()
            );
            assert!(design.wiring().compactor_inputs().len() <= 32);
            for core in cores.iter().filter(|core| core.protected) {
                assert!(
                    design.wiring().segments.iter().any(|s| s
                        .cells
                        .iter()
                        .copied()
                        .eq(core.cells.clone()))
                );
            }
            let pinned = solve(
                &cores,
                &design.settings()["codec"].as_table().unwrap().to_string(),
                |task| task.seed = 9,
            );
            assert_eq!(pinned.unwrap()[0].decompressor.rtl("t"), design.rtl("t"));
        }
    }
}

#[test]
fn a_cube_whose_pieces_conflict_takes_bypass_with_the_densest_of_the_others() {
    let cores = cores(vec![vec![cube("01 01"), cube("01 1X")], vec![cube("0X"), cube("11")]]);
    let splices = "splices = [{ core = 'c0', depth = 0 }, { core = 'c0', cell = 2, depth = 0 }, \
                   { core = 'c1', depth = 0 }]";
    let found = solve(&cores, splices, |_| {}).unwrap().remove(0);
    assert_eq!((check(&*found.decompressor, &cores), found.bits), (1, 2 + 6));
}

#[test]
fn given_chains_are_leaves() {
    let sets = |count| (0..count).map(|seed| random_cubes(40, 6, 0.1, seed)).collect();
    for (count, codec) in [1, 3].into_iter().cartesian_product(["", "channels = 2", "huffman = {}"])
    {
        let given = |task: &mut Task| task.chains = Some(Given::unplaced(7));
        for found in solve(&cores(sets(count)), codec, given).unwrap() {
            assert_eq!(found.decompressor.wiring().compactor_inputs().len(), 7);
        }
    }
}

#[test]
fn a_given_code_sends_its_words() {
    let cores = cores(vec![vec![cube("0110 XX00 1X1X")]]);
    let codec = "huffman = { words = [{ word = '0', block = '0000' }, \
                 { word = '10', block = '0101' }, { word = '11' }] }";
    let design = solve(&cores, codec, |_| {}).unwrap().remove(0).decompressor;
    let load = design
        .encode(&cores[0].cubes, crate::schemes::fill::Fill::Aware, 1)
        .remove(0)
        .load
        .unwrap();
    assert_eq!(load.words().join(""), "10 0 11 0110".replace(' ', ""));
}

#[test]
fn impossible_requests_name_their_rule() {
    let with = |splice: &str| {
        format!("splices = [{{ core = 'c1', depth = 0 }}, {{ core = 'c0', depth = 1 }}, {splice}]")
    };
    let cut = with("{ core = 'c2', depth = 0 }, { core = 'c2', cell = 2, depth = 1 }");
    let words =
        |list: &str| format!("huffman = {{ words = [{{ word = '0', block = '00' }}, {list}] }}");
    for (codec, rule) in [
        (with("{ core = 'c2', cell = 4, depth = 0 }"), "past the end of core `c2`"),
        (with("{ core = 'c2', depth = 7 }"), "past the end of every core above it"),
        (with("{ core = 'c3', depth = 0 }"), "there is no core `c3`"),
        (with("{ depth = 0 }"), "names no core"),
        (with(""), "`c2` has none"),
        (with("{ core = 'c2', depth = 0 }, { core = 'c2', depth = 1 }"), "the same cell"),
        (format!("partition = false\n{cut}"), "`partition` is false"),
        (format!("huffman = {{}}\n{cut}"), "must not overlap"),
        ("huffman = {}\nchannels = 2".into(), "`channels` is 2"),
        ("huffman = { block = 2, coded = 5 }".into(), "only 4 blocks"),
        (words("{ word = '01' }"), "0 starts 01"),
        (words("{ word = '10' }"), "must be complete"),
        (words("{ word = '1', block = '11' }"), "exactly one word"),
        (words("{ word = '10' }, { word = '11', block = '111' }"), "must have 2 bits"),
        (words("{ word = '1x' }"), "not a string of bits"),
    ] {
        let error = solve(&paper_cores(), &codec, |_| {}).err().unwrap().to_string();
        assert!(error.contains(rule) && error.contains("tree.toml:"), "{error}");
    }
}
