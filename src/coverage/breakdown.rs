//! A fault table summed by pattern, by class and by module.

use std::cmp::Reverse;

use itertools::Itertools;

use super::table::{Coverage, FaultTable, GradedFault, Status};

/// The hierarchy is cut at the deepest level that has no more modules than this, or else at the
/// first.
const MAX_MODULES: usize = 24;

impl FaultTable {
    /// The test coverage in percent after each pattern. The chain test comes before them all.
    pub fn coverage_by_pattern(&self, patterns: usize) -> Vec<f64> {
        let mut detected = vec![0; patterns];
        for (fault, _) in self.rows().filter(|row| row.0.verdict.status == Status::Detected) {
            detected[fault.verdict.pattern.unwrap_or(0)] += 1;
        }
        let testable = self.coverage().testable().max(1) as f64;
        let totals = detected.into_iter().scan(0, |total, more| {
            *total += more;
            Some(100.0 * *total as f64 / testable)
        });
        totals.collect()
    }

    /// Each status and class with its number of faults, the largest class of each status first.
    pub fn by_class(&self) -> Vec<(Status, &'static str, usize)> {
        let counts =
            self.rows().counts_by(|(fault, _)| (fault.verdict.status, fault.verdict.class));
        let counts = counts.into_iter().map(|((status, class), count)| (status, class, count));
        counts.sorted_by_key(|&(status, class, count)| (status, Reverse(count), class)).collect()
    }

    /// The coverage of each instance of a module, by its path. That of the top module is empty.
    /// `on_pins` says whether a site ends in a cell and its pin, or in a net.
    pub fn by_module(&self, on_pins: bool) -> Vec<(String, Coverage)> {
        let scope = |fault: &'_ GradedFault| -> usize {
            let net = fault.site.split("->").next().unwrap_or_default();
            net.rmatch_indices('/').nth(usize::from(on_pins)).map_or(0, |(at, _)| at)
        };
        let rows =
            self.rows().map(|(fault, _)| (&fault.site[..scope(fault)], fault.verdict.status));
        let scopes = rows.into_group_map();
        let deepest = scopes.keys().map(|path| path.split('/').count()).max().unwrap_or(1);
        let cut = |path: &str, depth: usize| path.split('/').take(depth).join("/");
        let fits =
            |&depth: &usize| scopes.keys().map(|it| cut(it, depth)).unique().count() <= MAX_MODULES;
        let depth = (2..=deepest).take_while(fits).last().unwrap_or(1);
        let modules = scopes.iter().into_group_map_by(|(path, _)| cut(path, depth));
        let coverage = |(path, scopes): (String, Vec<(_, &Vec<Status>)>)| {
            (path, Coverage::of(scopes.into_iter().flat_map(|scope| scope.1).copied()))
        };
        modules.into_iter().map(coverage).sorted_by(|a, b| a.0.cmp(&b.0)).collect()
    }
}
