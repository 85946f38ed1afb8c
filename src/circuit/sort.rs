//! Topological sorting of a graph that may have loops.

use super::graph::Net;
use crate::base::Id;

/// The nodes of one loop.
#[derive(Debug)]
pub struct Loop<I = Net>(pub Vec<I>);

pub(super) struct Sorted<I> {
    /// Each node comes after its inputs, except for an input that closes a loop.
    pub order: Vec<I>,
    /// Nodes that together break every loop.
    pub cuts: Vec<I>,
    pub first_loop: Option<Loop<I>>,
}

/// Sorts depth first from `roots`, so that a node lies near its inputs. The stack is explicit,
/// because a long path could overflow the thread's stack.
pub(super) fn sorted<'a, I: Id + 'a>(
    count: usize,
    roots: impl Iterator<Item = I>,
    fanin: impl Fn(I) -> &'a [I],
) -> Sorted<I> {
    #[derive(Clone, Copy, PartialEq)]
    enum Mark {
        New,
        Open,
        Placed,
    }
    let mut marks = vec![Mark::New; count];
    let (mut order, mut path, mut cuts, mut first_loop) =
        (Vec::new(), Vec::new(), Vec::new(), None);
    for root in roots.chain(I::range(0..count)) {
        if marks[root.index()] == Mark::New {
            path.push((root, fanin(root).iter()));
        }
        while let Some((node, inputs)) = path.last_mut() {
            marks[node.index()] = Mark::Open;
            match inputs.next().map(|&input| (input, marks[input.index()])) {
                Some((input, Mark::New)) => path.push((input, fanin(input).iter())),
                Some((input, Mark::Open)) => {
                    let nodes = path.iter().map(|(node, _)| *node);
                    let around = nodes.skip_while(|&node| node != input);
                    first_loop.get_or_insert_with(|| Loop(around.collect()));
                    cuts.push(input);
                }
                Some((_, Mark::Placed)) => {}
                None => {
                    marks[node.index()] = Mark::Placed;
                    order.push(*node);
                    path.pop();
                }
            }
        }
    }
    cuts.sort_unstable();
    cuts.dedup();
    Sorted { order, cuts, first_loop }
}
