//! Proves faults untestable in bulk, in circuits with long XOR chains.
//!
//! A search for one fault of such a circuit walks the whole chain after every conflict, so that a
//! chain with many redundant faults would take at least quadratic time.

use rayon::prelude::*;

use super::parity::{Parity, cancels, hash, is_contradictory};
use super::result::SearchResult;
use super::sat;
use crate::base::Id;
use crate::fault::{
    Fault, FaultId, FaultList, Lit, Node, NodeGraph, NodeKind, Observability, Stimuli,
    first_detections,
};

/// With fewer XOR gates on every path, the search is fast enough, and nothing is proved here.
const LONG_CHAIN: u32 = 128;

/// So many faults with one effect are worth a walk of the whole chain before they are simulated,
/// and a SAT run of so many conflicts afterwards. Both only bound the work.
const SHARING_FAULTS: usize = 64;
const CONFLICTS: i32 = 1000;

/// These random patterns, one block of the simulator, spare most testable faults a proof.
const RANDOM: Stimuli = Stimuli::Random { count: 512, seed: 0 };

/// For each fault of `list`, whether it is among `faults` and is proved to have no test. Call this
/// before fault simulation, which also walks the whole chain for each fault that cancels.
pub fn prove_redundant(list: &FaultList, faults: &[FaultId]) -> Vec<bool> {
    let parities = parities(&list.logic);
    if xor_depth(&list.logic, &parities) < LONG_CHAIN {
        return vec![false; list.faults.len()];
    }
    let missed = |faults: &[FaultId]| {
        let first = first_detections(list, faults, RANDOM, &Observability::default());
        faults.iter().copied().filter(|&id| first[id].is_none()).collect()
    };
    prove(list, faults, &parities, missed).0
}

/// `missed` drops faults that have a test. Also returns the steps taken to follow fault effects.
fn prove(
    list: &FaultList,
    faults: &[FaultId],
    parities: &[Parity],
    missed: impl Fn(&[FaultId]) -> Vec<FaultId>,
) -> (Vec<bool>, u64) {
    let (good, effects) = (|node: Node| parities[node], effects(&list.logic));
    let effect = |&id: &FaultId| effects[list.fault(id).stem];
    let (mut proved, mut work) = (vec![false; list.faults.len()], 0);
    // Marks each run of faults with one effect that `test` proves, and returns the other faults.
    let mut sift = |faults: &[FaultId], test: &mut dyn FnMut(&Fault, usize) -> bool| {
        let mut left = Vec::new();
        for alike in faults.chunk_by(|a, b| effect(a) == effect(b)) {
            match test(list.fault(alike[0]), alike.len()) {
                true => alike.iter().for_each(|&id| proved[id] = true),
                false => left.extend(alike),
            }
        }
        left
    };
    let (contradictory, mut open): (Vec<FaultId>, Vec<FaultId>) =
        faults.iter().partition(|&&id| is_contradictory(list, list.fault(id), good));
    open.sort_by_key(effect);
    let mut is_cancelled = |fault: &Fault| cancels(&list.logic, fault.stem, good, &mut work);
    let open = sift(&open, &mut |fault, count| count >= SHARING_FAULTS && is_cancelled(fault));
    let open = sift(&missed(&open), &mut |fault, count| {
        is_cancelled(fault) || count >= SHARING_FAULTS && is_masked(list, fault)
    });
    let is_local = |&id: &FaultId| sat::is_redundant_nearby(list, list.fault(id));
    let local: Vec<FaultId> = open.into_par_iter().filter(is_local).collect();
    contradictory.into_iter().chain(local).for_each(|id| proved[id] = true);
    (proved, work)
}

/// Whether no pattern observes the stem of `fault`.
fn is_masked(list: &FaultList, fault: &Fault) -> bool {
    let mut inversion = Fault { needs: [Lit::TRUE; 2], ..*fault };
    (inversion.line.node, inversion.line.pin) = (fault.stem, None);
    matches!(sat::solve(list, &inversion, &[], CONFLICTS), SearchResult::None)
}

fn parities(logic: &NodeGraph) -> Vec<Parity> {
    let mut parities: Vec<Parity> = Vec::with_capacity(logic.size());
    for node in logic.nodes() {
        parities.push(Parity::of(logic, node, |input| parities[input]));
    }
    parities
}

/// The most XOR gates on one path, counting those that are built from AND gates.
fn xor_depth(logic: &NodeGraph, parities: &[Parity]) -> u32 {
    let mut depths = vec![0; logic.size()];
    for node in logic.gates() {
        let (gate, is_linear) = (logic.gate(node), |node: Node| parities[node].is_linear());
        let [a, b] = gate.inputs.map(Lit::node);
        let is_xor =
            gate.kind == NodeKind::Xor || is_linear(node) && !is_linear(a) && !is_linear(b);
        depths[node] = depths[a].max(depths[b]) + u32::from(is_xor);
    }
    depths.into_iter().max().unwrap_or(0)
}

/// For each node, a hash of the pins that its inversion inverts through XOR gates and buffers.
/// Inverting either of two nodes with equal hashes has the same effect on the observation points.
fn effects(logic: &NodeGraph) -> Vec<u64> {
    let mut effects = vec![0; logic.size()];
    for node in logic.gates().rev() {
        let gate = logic.gate(node);
        if gate.kind == NodeKind::ObservationPoint {
            effects[node] = hash(!(node.index() as u64));
        }
        let is_buffer = gate.inputs[1] == Lit::TRUE;
        for (pin, input) in gate.inputs.into_iter().enumerate() {
            effects[input.node()] ^= match gate.kind == NodeKind::Xor || is_buffer {
                true => effects[node],
                false => hash((2 * node.index() + pin) as u64),
            };
        }
    }
    effects
}

#[cfg(test)]
mod tests {
    use std::fmt::Write;

    use itertools::{Itertools, iproduct};

    use super::*;
    use crate::fault::FaultModel::{StuckAt, Transition};
    use crate::fault::testing::{every_pattern, random_circuit};
    use crate::formats::{Source, bench};

    /// The faults that `stimuli` do not detect.
    fn missed(list: &FaultList, stimuli: Stimuli) -> Vec<FaultId> {
        let all = list.ids().collect_vec();
        let first = first_detections(list, &all, stimuli, &Observability::default());
        list.ids().filter(|&id| first[id].is_none()).collect()
    }

    #[test]
    fn no_fault_that_has_a_test_is_proved_redundant() {
        let (patterns, mut count) = (every_pattern(8), 0);
        for (seed, kind) in iproduct!(0..40, [StuckAt, Transition]) {
            let list = FaultList::new(&random_circuit(seed, 8, 120), kind, &[]);
            let untestable = missed(&list, Stimuli::Given(&patterns));
            let all = list.ids().collect_vec();
            let (proved, _) = prove(&list, &all, &parities(&list.logic), <[_]>::to_vec);
            let proved = list.ids().filter(|&id| proved[id]).collect_vec();
            assert!(proved.iter().all(|id| untestable.binary_search(id).is_ok()), "seed {seed}");
            count += proved.len();
        }
        assert!(count > 1000, "{count}");
    }

    /// Chains `p` and `q` take the inputs in different orders, and end in `p0` and `q0`. In `link`,
    /// which makes a link of `q`, Y stands for its output, P for the link before and A for its input.
    fn chains(length: usize, link: &str, end: &str) -> FaultList {
        let mut text = format!("INPUT(s, t, u)\np{length} = BUF(s)\nq{length} = BUF(s)\n{end}\n");
        for at in 0..length {
            let link = link.replace('Y', &format!("q{at}")).replace('P', &format!("q{}", at + 1));
            let link = link.replace('A', &format!("a{}", at * 37 % length));
            writeln!(text, "INPUT(a{at})\np{at} = XOR(p{}, a{at})\n{link}", at + 1).unwrap();
        }
        let circuit = bench::read(&Source::new("chains.bench", text + "OUTPUT(y)")).unwrap();
        FaultList::new(&circuit, StuckAt, &[])
    }

    const XOR: &str = "Y = xor(P, A)";
    const NANDS: &str = "Ym = nand(P, A)\nYp = nand(P, Ym)\nYa = nand(A, Ym)\nY = nand(Yp, Ya)";

    #[test]
    fn the_redundant_faults_of_long_chains_are_proved_with_linear_work() {
        let never = "input(Yb, Yc)\nYd = or(Yb, Yc)\nYe = and(A, Yd)\nYf = and(A, Yb)\n\
                     Yg = and(A, Yc)\nYh = or(Yf, Yg)\nYi = xor(Ye, Yh)\nY = xor(P, Yi)";
        let masked = "nt = not(t)\nnu = not(u)\nc = or(t, u)\nd = or(nt, u)\ne = or(t, nu)\n\
                      f = or(nt, nu)\ny = and(p0, c, d, e, f)";
        for (link, end) in [
            (XOR, "y = xor(p0, q0)"),
            (XOR, "n = not(q0)\ny = and(p0, n)"),
            (XOR, "e = xor(p0, q0)\ny = and(e, t)"),
            (XOR, masked),
            (never, "y = buf(q0)\noutput(p0)"),
        ] {
            let list = chains(500, link, end);
            let (all, missed) = (list.ids().collect_vec(), missed(&list, RANDOM));
            let proved = prove_redundant(&list, &all);
            let left = missed.iter().filter(|&&id| !proved[id]).count();
            assert_eq!(proved.iter().filter(|&&it| it).count() + left, missed.len());
            // The faults of the last fan-out-free region may be left, however long the chain is.
            assert!(missed.len() > 1000 && left < 200, "{left} of {} in {end}", missed.len());
            if link == XOR {
                let (_, work) = prove(&list, &missed, &parities(&list.logic), <[_]>::to_vec);
                assert!(work < 10 * list.logic.size() as u64, "{work} steps in {end}");
            }
        }
    }

    #[test]
    fn sat_needs_no_conflict_to_compare_two_parities() {
        for link in [XOR, NANDS] {
            let list = chains(50, link, "y = xor(p0, q0)");
            let missed = missed(&list, RANDOM);
            let is_proved = |&&id: &&FaultId| {
                matches!(sat::solve(&list, list.fault(id), &[], 0), SearchResult::None)
            };
            assert_eq!(missed.iter().filter(is_proved).count(), missed.len(), "{link}");
        }
    }
}
