//! Puts each node of a graph after those that it reads.

/// The nodes of one loop.
#[derive(Debug)]
pub struct Loop(pub Vec<u32>);

pub(super) struct Sorted {
    /// Each node comes after those that it reads, but for any that it reads around a loop.
    pub order: Vec<u32>,
    /// Nodes that together lie on every loop.
    pub cuts: Vec<u32>,
    pub first_loop: Option<Loop>,
}

/// Depth first from `roots`, so that a node lies near its inputs; on a stack of our own, since a
/// path can be deeper than the thread's.
pub(super) fn sorted<'a>(
    count: usize,
    roots: impl Iterator<Item = u32>,
    fanin: impl Fn(u32) -> &'a [u32],
) -> Sorted {
    #[derive(Clone, Copy, PartialEq)]
    enum Mark {
        New,
        Open,
        Placed,
    }
    let mut marks = vec![Mark::New; count];
    let (mut order, mut path, mut cuts, mut first_loop) =
        (Vec::new(), Vec::new(), Vec::new(), None);
    for root in roots.chain(0..count as u32) {
        if marks[root as usize] == Mark::New {
            path.push((root, fanin(root).iter()));
        }
        while let Some((node, inputs)) = path.last_mut() {
            marks[*node as usize] = Mark::Open;
            match inputs.next().map(|&input| (input, marks[input as usize])) {
                Some((input, Mark::New)) => path.push((input, fanin(input).iter())),
                Some((input, Mark::Open)) => {
                    let nodes = path.iter().map(|(node, _)| *node);
                    let around = nodes.skip_while(|&node| node != input);
                    first_loop.get_or_insert_with(|| Loop(around.collect()));
                    cuts.push(input);
                }
                Some((_, Mark::Placed)) => {}
                None => {
                    marks[*node as usize] = Mark::Placed;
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
