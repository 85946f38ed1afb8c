//! Chooses the layout and the code.

use std::iter::successors;

use itertools::Itertools;
use rayon::prelude::*;

use super::code::{Code, MAX_BLOCK};
use super::design::Tree;
use super::fit::fit;
use super::fold::Folder;
use super::keys::{Huffman, TreeKeys};
use super::layout::TreeLayout;
use super::place::{Placement, PlacementFrame};
use super::{rate, splices};
use crate::base::Result;
use crate::dft::Order;
use crate::formats::settings::Given;
use crate::schemes::task::{Candidate, Solver, Task};

/// How much deeper than its pieces a folded core's tree may be, in percent. Extra depth lengthens
/// every load but lets pieces avoid conflicts, so each value is tried.
const SLACKS: [usize; 3] = [0, 15, 50];
/// The sizes to try if `huffman` leaves them out. They span small to large decoders.
const BLOCKS: [usize; 4] = [4, 8, 12, MAX_BLOCK];
const CODED: [usize; 3] = [4, 10, 24];

impl Solver for TreeKeys {
    fn solve(&self, task: &Task) -> Result<Vec<Candidate>> {
        self.check(task)?;
        let layouts = match &self.splices {
            Some(splices) => vec![splices::layout(splices, self, task)?],
            None => self.layouts(task),
        };
        let candidates = |layout: &TreeLayout| {
            let codes = match &self.huffman {
                Some(huffman) => huffman.codes(layout, task).into_iter().map(Some).collect(),
                None => vec![None],
            };
            let candidate = |code| {
                let tree = Tree::new(layout.clone(), code, task.cores);
                Candidate { bits: rate::volume(&tree, task), decompressor: Box::new(tree) }
            };
            codes.into_iter().map(candidate).collect_vec()
        };
        let distinct =
            layouts.iter().unique_by(|layout| (layout.channels, &layout.pieces)).collect_vec();
        let mut found: Vec<_> = distinct.into_par_iter().flat_map(candidates).collect();
        found.sort_by_key(|candidate| candidate.bits);
        Ok(found)
    }
}

impl TreeKeys {
    fn check(&self, task: &Task) -> Result<()> {
        if let Some(order) = task.order.as_ref().filter(|order| order.value != Order::Contiguous) {
            let rule = "a tree keeps the cells of each core in their order";
            let remedy = match order.place {
                Some(_) => "leave `order` out, or make it \"contiguous\"",
                None => "leave out the DEF, or set `order = \"contiguous\"` in [scan]",
            };
            return Err(order.refuse(rule, remedy).into());
        }
        if let Some(huffman) = &self.huffman {
            task.check_channels(1, huffman)?;
        }
        let (cores, whole) = (task.cores.len(), self.whole(task));
        let too_few = |given: &&Given<usize>| given.place.is_some() && given.value < cores;
        if let Some(given) = task.chains.iter().chain([&task.max_chains]).find(too_few) {
            let rule = format!("a tree has a leaf for each core, and there are {cores} cores");
            return Err(given.refuse(rule, format!("make it {cores} or more")).into());
        }
        match &task.chains {
            Some(chains) if whole && chains.value > cores => {
                let rule = format!("no core may be cut, so the tree has {cores} leaves");
                Err(chains.refuse(rule, "leave `chains` out, or allow `partition`").into())
            }
            _ => Ok(()),
        }
    }

    fn whole(&self, task: &Task) -> bool {
        self.partition.as_ref().is_some_and(|given| !given.value)
            || task.cores.iter().all(|core| core.protected)
    }

    fn layouts(&self, task: &Task) -> Vec<TreeLayout> {
        let cores = task.cores.len();
        let leaves = if self.whole(task) { cores } else { cores.max(*task.chain_range().end()) };
        let mut channels = series(*task.channel_range().start(), *task.channel_range().end(), 100);
        channels.retain(|&count| count <= leaves || task.channels.is_some());
        if self.huffman.is_some() || !task.wants_choice {
            channels.truncate(1);
        }
        let for_channels = |&channels: &usize| match cores {
            1 if self.huffman.is_some() => vec![Folder::new(task).fold(1, 1, 0).1],
            1 => folded(task, channels, leaves.min(task.cells)),
            _ => placed(task, self.huffman.as_deref(), channels, leaves),
        };
        let given = task.chains.as_ref().map_or(0, |chains| chains.value);
        let all = channels.iter().flat_map(for_channels);
        all.map(|layout| layout.with_leaves(given, task.cores)).collect()
    }
}

/// From `first` to `last`, both included, in steps of `percent`.
fn series(first: usize, last: usize, percent: usize) -> Vec<usize> {
    let next = |&at: &usize| (at < last).then(|| (at + (at * percent / 100).max(1)).min(last));
    successors(Some(first), next).collect()
}

/// Folds of a single core: the best one within the area limit, and the least folded one.
fn folded(task: &Task, channels: usize, leaves: usize) -> Vec<TreeLayout> {
    let folder = Folder::new(task);
    let fewest = if task.chains.is_some() { leaves } else { channels.min(leaves) };
    let mut found: Vec<(usize, TreeLayout)> = Vec::new();
    for count in series(fewest.div_ceil(channels), leaves.div_ceil(channels), 25) {
        let fold = |&slack: &usize| folder.fold(channels, (count * channels).min(leaves), slack);
        let best = SLACKS.par_iter().map(fold).min_by_key(|fold| fold.0).expect("there is a slack");
        let winner = found.iter().position_min_by_key(|fold| fold.0);
        let stalled = winner.is_some_and(|winner| found.len() - winner > 4);
        if stalled
            || winner.is_some() && !task.affords(&Tree::new(best.1.clone(), None, task.cores))
        {
            break;
        }
        found.push(best);
    }
    // With a shift limit, any fold up to the best may be the one that stays within it.
    let winner = found.iter().position_min_by_key(|fold| fold.0).unwrap_or(0);
    let kept =
        |index| index == winner || index == 0 || index < winner && task.shift_limit.is_some();
    found.into_iter().enumerate().filter(|each| kept(each.0)).map(|(_, fold)| fold.1).collect()
}

/// Layouts of several cores with as many cuts as the area allows. `wants_choice` adds uncut ones.
fn placed(
    task: &Task,
    huffman: Option<&Huffman>,
    channels: usize,
    mut leaves: usize,
) -> Vec<TreeLayout> {
    let cores = task.cores;
    loop {
        let mut layouts = layouts_by_depth(task, huffman, channels, leaves);
        let used = leaves.min(layouts[0].pieces.len());
        if used == cores.len() {
            return layouts;
        }
        if task.chains.is_some() || task.affords(&Tree::new(layouts[0].clone(), None, cores)) {
            if task.wants_choice && task.chains.is_none() {
                layouts.extend(layouts_by_depth(task, huffman, channels, cores.len()));
            }
            return layouts;
        }
        leaves = cores.len().max(used * 2 / 3);
    }
}

/// The best layout, then with `wants_choice` deeper ones, whose sparser vectors take less power.
fn layouts_by_depth(
    task: &Task,
    huffman: Option<&Huffman>,
    channels: usize,
    leaves: usize,
) -> Vec<TreeLayout> {
    let cores = task.cores;
    let spanning = leaves >= cores.len() * channels;
    let cuts = leaves - cores.len() * if spanning { channels } else { 1 };
    let lanes = |protected: bool| if spanning && !protected { channels } else { 1 };
    let least = cores.iter().map(|c| c.cells.len().div_ceil(lanes(c.protected))).max().unwrap_or(1);
    let bound = cores.iter().map(|core| core.cubes.len()).max().unwrap_or(0);
    let volume = |layout: &TreeLayout| rate::volume(&Tree::new(layout.clone(), None, cores), task);
    let refined = |placement: Placement| {
        let code = huffman.map(|huffman| huffman.codes(&placement.layout(), task).swap_remove(0));
        // Other channel counts serve only for comparison, so their placement is not refined.
        let wanted = channels == *task.channel_range().start();
        let layout =
            if wanted { placement.refine(code.as_ref(), task.seed) } else { placement }.layout();
        (volume(&layout), layout)
    };
    let place = |depth| Placement::new(cores, PlacementFrame { channels, depth, cuts, spanning });
    let depths = series(least, task.cells.div_ceil(channels), 20);
    let mut best = refined(place(least));
    let promising = depths[1..].iter().filter(|&depth| bound * channels * depth < best.0);
    let rated =
        promising.map(|&depth| place(depth)).map(|placed| (volume(&placed.layout()), placed));
    if let Some((_, deeper)) = rated.min_by_key(|each| each.0).filter(|each| each.0 < best.0) {
        best = refined(deeper);
    }
    let for_power = task.wants_choice && channels == *task.channel_range().start();
    let sparser =
        depths.iter().rev().step_by(2).filter(|&&depth| for_power && depth > best.1.depth);
    let sparser = sparser.map(|&depth| place(depth).layout()).collect_vec();
    [vec![best.1], sparser].concat()
}

impl Huffman {
    /// The code with the least volume within the area limit, followed by the smallest code.
    fn codes(&self, layout: &TreeLayout, task: &Task) -> Vec<Code> {
        if let Some(code) = &self.code {
            return vec![code.clone()];
        }
        let tree = |code| Tree::new(layout.clone(), code, task.cores);
        let merged = rate::vectors(&tree(None), task).flatten().collect_vec();
        let fitted = |(block, coded)| fit(&merged, block, coded, task.seed);
        let codes = self.sizes().into_iter().map(fitted).collect_vec();
        let affordable = |&index: &usize| task.affords(&tree(Some(codes[index].clone())));
        let volume = |&index: &usize| merged.iter().map(|v| codes[index].volume(v)).sum::<usize>();
        let winner = (0..codes.len()).filter(affordable).min_by_key(volume).unwrap_or(0);
        [winner, 0].into_iter().dedup().map(|index| codes[index].clone()).collect()
    }

    /// Pairs of `block` and `coded`, the smallest first.
    fn sizes(&self) -> Vec<(usize, usize)> {
        let blocks = self.block.map_or(BLOCKS.to_vec(), |block| vec![block]);
        let coded = self.coded.map_or(CODED.to_vec(), |coded| vec![coded]);
        blocks
            .into_iter()
            .cartesian_product(coded)
            .filter(|&(block, coded)| coded <= 1 << block)
            .collect()
    }
}
