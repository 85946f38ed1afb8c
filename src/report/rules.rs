//! The DRC violations, gathered by rule.

use itertools::Itertools;

use crate::dft::Violation;

pub struct ViolatedRule<'a> {
    pub rule: &'static str,
    pub cases: usize,
    pub lost_faults: usize,
    /// One for each different fix, those that lose most faults first.
    pub violations: Vec<&'a Violation>,
}

/// The rules that lose most faults come first.
pub fn violated_rules(violations: &[Violation]) -> Vec<ViolatedRule<'_>> {
    let sorted = violations.iter().sorted_by_key(|it| std::cmp::Reverse(it.lost_faults));
    let rules = sorted.into_group_map_by(|it| it.rule).into_iter();
    let rules = rules.map(|(rule, violations)| ViolatedRule {
        rule,
        cases: violations.iter().map(|it| it.instances.len()).sum(),
        lost_faults: violations.iter().map(|it| it.lost_faults).sum(),
        violations,
    });
    rules.sorted_by_key(|it| (std::cmp::Reverse(it.lost_faults), it.rule)).collect()
}
