//! Encodes a cube: finds the shortest path over its blocks, and solves one word for each hop.

use std::cmp::Reverse;

use rayon::prelude::*;

use super::design::{Hop, Xor};
use super::equations::ChainBlock;
use super::fill::words;
use crate::base::seeded;
use crate::cube::{Cube, ones};
use crate::gf2::Basis;
use crate::schemes::fill::Fill;
use crate::schemes::load::{Encoded, Load};

/// The search is exact up to this many blocks in a load, a bound on the work that did not bind in
/// the sweep. A longer load keeps only the [`BEAM_WIDTH`] farthest positions after each cycle.
const EXACT_BLOCKS: usize = 4096;
/// On 100,000 random cells, half of this cost 4.1% more stimulus, and twice saved 0.8%.
const BEAM_WIDTH: usize = 3;

pub fn encode(design: &Xor, cubes: &[Cube], fill: Fill, seed: u64) -> Vec<Encoded> {
    let one = |(index, cube)| {
        let (wanted, random) = (design.care_blocks(cube), &mut seeded(seed, index as u64));
        let load = |path: Vec<Hop>| {
            Load::new(design.network.channels, words(design, &wanted, &path, (fill, &[]), random))
        };
        let load = path(design, &wanted)
            .map(load)
            .ok_or("the equations of one word contradict one another");
        Encoded { cube: index, load }
    };
    cubes.par_iter().enumerate().map(one).collect()
}

/// The hops of a load, or `None` if there is no path, which can happen only if no factor is 1.
pub fn path(design: &Xor, wanted: &[ChainBlock]) -> Option<Vec<Hop>> {
    let (factors, basis) = (&design.factors, &mut Basis::default());
    let uses_beam = wanted.len() > EXACT_BLOCKS && factors.of_code.contains(&1);
    let fitting = |start, codes| design.equations.fitting(wanted, start, factors, codes, basis);
    search(design, if uses_beam { BEAM_WIDTH } else { usize::MAX }, |_, _| true, fitting)
}

/// A breadth-first search that keeps `width` positions in each cycle. `in_budget` says whether a
/// position may be reached in that many cycles, and `fitting` which codes can load from it.
pub fn search(
    design: &Xor,
    width: usize,
    in_budget: impl Fn(usize, usize) -> bool,
    mut fitting: impl FnMut(usize, u64) -> u64,
) -> Option<Vec<Hop>> {
    // Each node holds a position, its parent node and the code that leads from the parent.
    let mut nodes = vec![(0, 0, 0)];
    let (mut seen, mut front) = (vec![false; design.positions + 1], 0..1);
    for cycles in 1.. {
        for parent in front.clone() {
            let start = nodes[parent].0;
            let end = |code| design.end(Hop { start, code });
            let is_new = |&code: &usize| !seen[end(code)] && in_budget(end(code), cycles);
            let codes =
                ones(design.factors.all_codes()).filter(is_new).fold(0, |all, c| all | 1 << c);
            for code in ones(fitting(start, codes)) {
                if end(code) == design.positions {
                    return Some(retrace(&nodes, parent, code));
                } else if !std::mem::replace(&mut seen[end(code)], true) {
                    nodes.push((end(code), parent, code));
                }
            }
        }
        nodes[front.end..].sort_unstable_by_key(|node| Reverse(node.0));
        nodes.truncate(front.end.saturating_add(width));
        front = front.end..nodes.len();
        if front.is_empty() {
            break;
        }
    }
    None
}

fn retrace(nodes: &[(usize, usize, usize)], mut node: usize, code: usize) -> Vec<Hop> {
    let mut path = vec![Hop { start: nodes[node].0, code }];
    while node != 0 {
        let (_, parent, code) = nodes[node];
        path.push(Hop { start: nodes[parent].0, code });
        node = parent;
    }
    path.reverse();
    path
}
