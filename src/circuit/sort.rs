//! Puts each node of a graph after those that it reads.

/// The nodes of one loop.
#[derive(Debug)]
pub struct Loop(pub Vec<u32>);

/// Depth first from `roots`, so that a node lies near its inputs; on a stack of our own, since a
/// path can be deeper than the thread's.
pub(super) fn sorted<'a>(
    count: usize,
    roots: impl Iterator<Item = u32>,
    fanin: impl Fn(u32) -> &'a [u32],
) -> Result<Vec<u32>, Loop> {
    #[derive(Clone, Copy, PartialEq)]
    enum Mark {
        New,
        Open,
        Placed,
    }
    let mut marks = vec![Mark::New; count];
    let (mut order, mut path) = (Vec::new(), Vec::new());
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
                    return Err(Loop(nodes.skip_while(|&node| node != input).collect()));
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
    Ok(order)
}
