//! Divides a circuit into small regions, so that a search can leave most of them alone.

use super::graph::{Node, NodeGraph};
use crate::circuit::Lists;

/// A node with at least this many readers counts as a control signal, and ends a region. Values from
/// 4 to 20, and a quarter or four times the sizes below, changed the search's time by the noise.
const CONTROL_FANOUT: usize = 6;

/// The most gates in a region, and in one that counts as the decoder or buffer of a control signal.
const MAX_REGION: u32 = 256;
const MAX_DECODER: usize = 16;

pub struct Regions {
    /// For each node, the last node of its region.
    pub roots: Vec<Node>,
    /// The gates of each root's region, in topological order.
    pub gates: Lists<Node>,
    /// For each node, whether it is in the decoder or buffer of a control signal.
    pub decodes: Vec<bool>,
}

impl Regions {
    pub fn new(logic: &NodeGraph) -> Self {
        let (mut roots, mut sizes) = (Vec::from_iter(logic.nodes()), vec![0; logic.size()]);
        let is_control = |node: Node| logic.fanout(node).len() >= CONTROL_FANOUT;
        for node in logic.gates().rev() {
            let joined = logic.fanout(node).first().map(|&reader| roots[reader]);
            let joined = joined.filter(|&root| !is_control(node) && sizes[root] < MAX_REGION);
            roots[node] = joined.unwrap_or(node);
            sizes[roots[node]] += 1;
        }
        let gates = Lists::group(logic.size(), logic.gates().map(|gate| (roots[gate], gate)));
        let decodes =
            |&root: &Node| is_control(root) && (1..=MAX_DECODER).contains(&gates.of(root).len());
        Self { decodes: roots.iter().map(decodes).collect(), roots, gates }
    }
}
