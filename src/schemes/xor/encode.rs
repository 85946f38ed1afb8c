//! Cubes to loads: the shortest path over the blocks, and then a word for each of its hops.

use std::cmp::Reverse;

use rayon::prelude::*;

use super::demand::ChainBlock;
use super::design::{Hop, Xor};
use super::fill::words;
use crate::base::seeded;
use crate::cube::{Cube, ones};
use crate::gf2::Basis;
use crate::schemes::fill::Fill;
use crate::schemes::load::{Encoded, Load};

/// Up to this many blocks in a load, the path is the shortest there is. In a longer one the search
/// goes on from only the [`NARROW`] farthest positions of each cycle.
const EXACT_BLOCKS: usize = 4096;
const NARROW: usize = 3;

pub fn encode(design: &Xor, cubes: &[Cube], fill: Fill, seed: u64) -> Vec<Encoded> {
    let one = |(index, cube)| {
        let (demand, random) = (design.demand(cube), &mut seeded(seed, index as u64));
        let load = |path: Vec<Hop>| {
            Load::new(design.network.channels, words(design, &demand, &path, (fill, &[]), random))
        };
        let load =
            path(design, &demand).map(load).ok_or("a group's equations contradict one another");
        Encoded { cube: index, load }
    };
    cubes.par_iter().enumerate().map(one).collect()
}

/// The hops of a load, unless the factors lack 1 and the cube has no other way.
pub fn path(design: &Xor, demand: &[ChainBlock]) -> Option<Vec<Hop>> {
    let (factors, basis) = (&design.factors, &mut Basis::default());
    let narrows = demand.len() > EXACT_BLOCKS && factors.of_code.contains(&1);
    let fitting = |start, codes| design.equations.fitting(demand, start, factors, codes, basis);
    search(design, if narrows { NARROW } else { usize::MAX }, |_, _| true, fitting)
}

/// Breadth first, keeping `width` positions a cycle. `hopeful` says whether a position is worth
/// reaching in so many cycles, and `fitting` which of some codes can load from a position.
pub fn search(
    design: &Xor,
    width: usize,
    hopeful: impl Fn(usize, usize) -> bool,
    mut fitting: impl FnMut(usize, u64) -> u64,
) -> Option<Vec<Hop>> {
    // Each is a position, the node before it, and the code between the two.
    let mut nodes = vec![(0, 0, 0)];
    let (mut seen, mut front) = (vec![false; design.positions + 1], 0..1);
    for cycles in 1.. {
        for parent in front.clone() {
            let start = nodes[parent].0;
            let end = |code| design.end(Hop { start, code });
            let is_new = |&code: &usize| !seen[end(code)] && hopeful(end(code), cycles);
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
