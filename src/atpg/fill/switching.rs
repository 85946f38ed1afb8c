//! The switching estimate: how each column affects the toggles of capture or of shift-out.

use crate::atpg::dut::CircuitUnderTest;
use crate::atpg::marks::Marks;
use crate::base::{Id, Random, RngExt};
use crate::circuit::Lists;
use crate::cube::Cube;
use crate::dft::Wiring;
use crate::fault::{Lit, Node, NodeGraph, NodeKind, Queue};

/// Two literals, and the toggles that result if their values differ.
struct Pair {
    lits: [Lit; 2],
    toggles: i64,
}

pub struct SwitchingEstimate<'a> {
    logic: &'a NodeGraph,
    pairs: Vec<Pair>,
    /// For each node, the pairs that it is part of.
    pairs_of: Lists<Node, u32>,
    /// Every node of a pair comes before this one, so simulation can stop here.
    end: Node,
}

impl<'a> SwitchingEstimate<'a> {
    /// Counts the cells that toggle on the first capture pulse.
    pub fn capture(dut: CircuitUnderTest<'a>) -> Self {
        let CircuitUnderTest { design, list, .. } = dut;
        let pair = |column: usize| {
            let cell = design.cell(column)?;
            let loaded = Lit::of(list.logic.column_node(column));
            Some(Pair { lits: [loaded, list.pulses[0][design.tap(cell)?]], toggles: 1 })
        };
        Self::new(&list.logic, (0..design.columns.len()).filter_map(pair).collect())
    }

    /// Counts the toggles while the response is shifted out.
    pub fn shift_out(dut: CircuitUnderTest<'a>, wiring: &Wiring) -> Self {
        let captured = |cell: usize| Some(dut.list.captured()[dut.design.tap(cell)?]);
        let pairs = wiring.segments.iter().flat_map(|segment| {
            let neighbours = segment.cells.windows(2).rev().zip(1..);
            neighbours.filter_map(|(cells, toggles)| {
                Some(Pair { lits: [captured(cells[0])?, captured(cells[1])?], toggles })
            })
        });
        Self::new(&dut.list.logic, pairs.collect())
    }

    fn new(logic: &'a NodeGraph, pairs: Vec<Pair>) -> Self {
        let nodes = pairs.iter().zip(0..).flat_map(|(pair, at)| pair.lits.map(|l| (l.node(), at)));
        let end = nodes
            .clone()
            .map(|(node, _)| Node::new(node.index() + 1))
            .fold(logic.gates().start(), Node::max);
        Self { logic, pairs_of: Lists::group(end.index(), nodes), pairs, end }
    }

    /// The toggle weight of each don't-care column of `cube`: the toggles that a 1 saves over a 0.
    /// It is the mean over 64 random fills, in each of which that column alone is inverted. X
    /// sources count as 0. The fills in `likely_lanes` take the values that `likely` has.
    pub fn weights(
        &self,
        cube: &Cube,
        likely: &Cube,
        likely_lanes: u64,
        random: &mut Random,
    ) -> Vec<f32> {
        let logic = self.logic;
        let mut before = vec![0; self.end.index()];
        for (column, bit) in cube.iter().enumerate() {
            let (bit, set) = match (bit, likely.get(column)) {
                (Some(bit), _) => (bit, u64::MAX),
                (None, Some(bit)) => (bit, likely_lanes),
                (None, None) => (false, 0),
            };
            before[logic.column_node(column)] =
                random.random::<u64>() & !set | u64::from(bit).wrapping_neg() & set;
        }
        for node in logic.gates().take_while(|&node| node < self.end) {
            before[node] = self.evaluate(node, &before);
        }
        let (mut after, mut queue) = (before.clone(), Queue::new(logic.size()));
        let (mut changed, mut counted) = (Vec::new(), Marks::new(self.pairs.len()));
        let mut toggle_weight = |column: usize| {
            let was_one = before[logic.column_node(column)];
            let mut next = Some((logic.column_node(column), !was_one));
            while let Some((node, value)) = next {
                if std::mem::replace(&mut after[node], value) != value {
                    changed.push(node);
                    let readers = logic.fanout(node);
                    queue.extend(&readers[..readers.partition_point(|&at| at < self.end)]);
                }
                next = queue.pop().map(|node| (node, self.evaluate(node, &after)));
            }
            counted.clear();
            let touched = changed.iter().flat_map(|&node| self.pairs_of.of(node));
            let saved = touched.filter(|&&at| counted.insert(at)).map(|&at| {
                let Pair { lits: [a, b], toggles } = self.pairs[at as usize];
                let [old, new] = [&before, &after].map(|all| value(all, a) ^ value(all, b));
                let with_one = old & was_one | new & !was_one;
                let with_zero = old ^ new ^ with_one;
                toggles * (i64::from(with_zero.count_ones()) - i64::from(with_one.count_ones()))
            });
            let saved = saved.sum::<i64>() as f32 / 64.0;
            changed.drain(..).for_each(|node| after[node] = before[node]);
            saved
        };
        (0..cube.width())
            .map(|at| if cube.get(at).is_none() { toggle_weight(at) } else { 0.0 })
            .collect()
    }

    #[inline]
    fn evaluate(&self, node: Node, values: &[u64]) -> u64 {
        let gate = self.logic.gate(node);
        let [a, b] = gate.inputs.map(|lit| value(values, lit));
        if gate.kind == NodeKind::Xor { a ^ b } else { a & b }
    }
}

#[inline]
fn value(values: &[u64], lit: Lit) -> u64 {
    values[lit.node()] ^ u64::from(lit.inverted()).wrapping_neg()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::seeded;
    use crate::cube::random_cubes;
    use crate::fault::testing::random_circuit;
    use crate::fault::{FaultList, FaultModel, values};

    #[test]
    fn a_toggle_weight_is_the_difference_of_two_full_simulations() {
        for seed in (0..40).filter(|seed| seed % 7 >= 2) {
            let list = FaultList::new(&random_circuit(seed, 9, 40), FaultModel::StuckAt, &[]);
            let pairs: Vec<[Lit; 2]> =
                list.captured().windows(2).map(|it| [it[0], it[1]]).collect();
            let weighed = pairs.iter().zip(1..).map(|(&lits, toggles)| Pair { lits, toggles });
            let estimate = SwitchingEstimate::new(&list.logic, weighed.collect());
            let (mut cube, open) = (random_cubes(9, 1, 1.0, seed).remove(0), Cube::open(9));
            let column = seed as usize % 9;
            let [zero, one] = [false, true].map(|value| {
                cube.set(column, Some(value));
                let bits = values(&list, pairs.as_flattened(), &[cube.clone()]).remove(0);
                let differs = |at: &usize| bits.get(2 * at) != bits.get(2 * at + 1);
                (0..pairs.len()).filter(differs).map(|at| at as f32 + 1.0).sum::<f32>()
            });
            cube.set(column, None);
            assert_eq!(estimate.weights(&cube, &open, 0, &mut seeded(seed, 1))[column], zero - one);
        }
    }
}
