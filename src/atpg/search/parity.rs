//! Boolean functions as sums over GF(2), so that equal parities are seen to be equal.
//!
//! Clause learning needs many conflicts to compare two XOR networks, and exponentially many if
//! they take their inputs in different orders. Here an XOR gate is one operation.

use std::collections::BTreeSet;
use std::ops::BitXor;

use rustc_hash::FxHashMap;

use crate::base::Id;
use crate::fault::{Fault, FaultList, Lit, Node, NodeGraph, NodeKind};

/// A function as the XOR of terms, each of which is 1, a column, or a product of two such sums.
#[derive(Clone, Copy)]
pub struct Parity {
    /// The XOR of the terms' hashes. Bit 0 is the term 1. Functions with equal sums are equal,
    /// except once in 2^63.
    sum: u64,
    /// Two sums of which this is a nonlinear function, or zeros. They let a later gate complete an
    /// XOR that is built from AND gates.
    factors: [u64; 2],
}

impl Parity {
    /// The function of `node`, given those of its inputs. X counts as one more column, which is
    /// sound because a test must work for either value of it.
    pub fn of(logic: &NodeGraph, node: Node, input: impl Fn(Node) -> Self) -> Self {
        let gate = logic.gate(node);
        let inputs = || gate.inputs.map(|lit| input(lit.node()) ^ lit.inverted());
        match gate.kind {
            NodeKind::Input if node == Lit::FALSE.node() => Self::linear(0),
            NodeKind::Input => Self::linear(hash(node.index() as u64) & !1),
            NodeKind::Xor => Self::linear(inputs().iter().fold(0, |sum, it| sum ^ it.sum)),
            NodeKind::And | NodeKind::ObservationPoint => Self::and(inputs()),
        }
    }

    /// Whether it is the result of an XOR, however built, or else a column or a constant.
    pub fn is_linear(self) -> bool {
        self.factors == [0, 0]
    }

    fn linear(sum: u64) -> Self {
        Self { sum, factors: [0, 0] }
    }

    fn and([a, b]: [Self; 2]) -> Self {
        for (a, b) in [(a, b), (b, a)] {
            if a.sum == 0 || a.sum ^ b.sum == 1 {
                return Self::linear(0);
            } else if a.sum == 1 || a.sum == b.sum {
                return b;
            }
        }
        // The two least of `a`, `b` and their XOR give the product one name in all its forms.
        let mut own = [a.sum & !1, b.sum & !1, (a.sum ^ b.sum) & !1];
        own.sort_unstable();
        let over = |factors @ [p, q]: [u64; 2]| {
            let terms = [1, p, q, hash(hash(p) ^ q.rotate_left(32)) & !1];
            let sum = |table: u8| sum_of(table, terms);
            let table = |it: Self| (0..16).find(|&table| sum(table) == it.sum);
            let both = table(a)? & table(b)?;
            let is_linear = both.count_ones().is_multiple_of(2);
            Some(if is_linear { Self::linear(sum(both)) } else { Self { sum: sum(both), factors } })
        };
        let choices = [a.factors, b.factors, [own[0], own[1]]].into_iter();
        choices.filter(|&it| it != [0, 0]).find_map(over).expect("its own inputs always serve")
    }
}

impl BitXor<bool> for Parity {
    type Output = Self;

    fn bitxor(self, invert: bool) -> Self {
        Self { sum: self.sum ^ u64::from(invert), ..self }
    }
}

/// The sum for a truth table over `p` and `q`, given the terms 1, `p`, `q` and `pq`.
fn sum_of(table: u8, terms: [u64; 4]) -> u64 {
    let by_p = table ^ (table & 0b0101) << 1;
    let used = by_p ^ (by_p & 0b0011) << 2;
    (0..4).filter(|term| used >> term & 1 == 1).fold(0, |sum, term| sum ^ terms[term])
}

/// SplitMix64. The hash must not be linear over GF(2), or unrelated terms would cancel.
pub fn hash(word: u64) -> u64 {
    let z = word.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let z = (z ^ z >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let z = (z ^ z >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ z >> 31
}

/// The values that excite `fault` and take its effect to its stem.
pub fn conditions(list: &FaultList, fault: &Fault) -> impl Iterator<Item = Lit> {
    let sides = list.side_inputs(fault.line).filter(|&(kind, _)| kind != NodeKind::Xor);
    sides.map(|(_, side)| side).chain(fault.needs)
}

/// Whether one of the conditions of `fault` is always 0, or is the complement of another.
pub fn is_contradictory(list: &FaultList, fault: &Fault, good: impl Fn(Node) -> Parity) -> bool {
    let sums = conditions(list, fault).map(|lit| (good(lit.node()) ^ lit.inverted()).sum);
    let mut sums: Vec<u64> = sums.chain([1]).collect();
    sums.sort_unstable();
    sums.windows(2).any(|pair| pair[0] ^ pair[1] == 1)
}

/// Whether inverting `stem` leaves every observation point as it is. Adds its steps to `work`.
pub fn cancels(
    logic: &NodeGraph,
    stem: Node,
    good: impl Fn(Node) -> Parity,
    work: &mut u64,
) -> bool {
    let (mut waiting, mut changed) = (BTreeSet::from([stem]), FxHashMap::default());
    while let Some(node) = waiting.pop_first() {
        *work += 1;
        let input = |input| changed.get(&input).copied().unwrap_or_else(|| good(input));
        let faulty = if node == stem { good(stem) ^ true } else { Parity::of(logic, node, input) };
        if faulty.sum != good(node).sum {
            if logic.gate(node).kind == NodeKind::ObservationPoint {
                return false;
            }
            changed.insert(node, faulty);
            waiting.extend(logic.fanout(node));
        }
    }
    true
}
