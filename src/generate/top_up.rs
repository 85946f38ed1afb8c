//! Adds stuck-at patterns for the faults that the transition patterns leave.
//!
//! A pattern that detects a slow-to-rise fault has a 0 on that pin in its launch cycle. A pin that
//! is stuck at 0 therefore changes nothing until the capture cycle, where it acts as the slow pin
//! does, and so is detected too.

use rustc_hash::FxHashMap;

use crate::atpg::CircuitUnderTest;
use crate::fault::{FaultId, NetFault};
use crate::patterns::Pattern;

/// For each fault, the first pattern that detects it.
type Detections = Vec<Option<usize>>;

/// Adds the patterns that `generate` makes for the rest of the faults of `stuck_at`, and returns
/// the detections of those faults. Bypass patterns stay last.
pub fn top_up(
    (transition, patterns, first): (CircuitUnderTest, &mut Vec<Pattern>, &mut Detections),
    stuck_at: CircuitUnderTest,
    generate: impl FnOnce(&[FaultId]) -> (Vec<Pattern>, Detections),
) -> Detections {
    let implied = implied_detections((transition, first), stuck_at);
    let mut targets = stuck_at.classification.targets.clone();
    targets.retain(|&id| implied[id].is_none());
    if targets.is_empty() {
        return implied;
    }
    let (mut added, own) = generate(&targets);
    // Each part was graded with a full unload after its last compressed pattern. A reset keeps that.
    added[0].after_reset |= added[0].bypass.is_none();
    let [ours, theirs] =
        [&*patterns, &added].map(|it| it.partition_point(|it| it.bypass.is_none()));
    let earlier_place = |at: usize| if at < ours { at } else { at + theirs };
    let added_place = |at: usize| at + if at < theirs { ours } else { patterns.len() };
    first.iter_mut().flatten().for_each(|at| *at = earlier_place(*at));
    let earliest = |(implied, own): (Option<usize>, Option<usize>)| {
        implied.map(earlier_place).into_iter().chain(own.map(added_place)).min()
    };
    let detections = implied.into_iter().zip(own).map(earliest).collect();
    patterns.append(&mut added);
    patterns.sort_by_key(|pattern| pattern.bypass.is_some());
    detections
}

fn implied_detections(
    (transition, first): (CircuitUnderTest, &Detections),
    stuck_at: CircuitUnderTest,
) -> Detections {
    // A three-state driver's stuck pin holds its whole net, which its slow pin does not. The two
    // faults are then on different nets, and do not match.
    let key = |dut: CircuitUnderTest, fault: &NetFault| {
        let circuit = &dut.design.circuit;
        (fault.site(circuit), circuit.name(fault.net).to_owned(), fault.stuck)
    };
    let detected = transition.list.members.iter();
    let detected: FxHashMap<_, usize> = detected
        .filter_map(|(fault, id)| first[*id].map(|at| (key(transition, fault), at)))
        .collect();
    let mut implied: Detections = vec![None; stuck_at.list.faults.len()];
    for (fault, id) in &stuck_at.list.members {
        let found = detected.get(&key(stuck_at, fault)).copied();
        implied[*id] = implied[*id].into_iter().chain(found).min();
    }
    implied
}
