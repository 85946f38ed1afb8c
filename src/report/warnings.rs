//! Warnings about a finished build.

use super::build::Report;
use crate::base::{Problem, grouped, warn};
use crate::config::Config;

pub fn warn_of_shortfalls(config: &Config, report: &Report) {
    warn_of_power(config, report);
    warn_of_lost_responses(report);
}

fn warn_of_power(config: &Config, report: &Report) {
    let limits = [
        ("shift_limit", &config.power.shift_limit, &report.over_limits.over_shift_limit),
        ("capture_limit", &config.power.capture_limit, &report.over_limits.over_capture_limit),
    ];
    for (key, limit, over) in limits.into_iter().filter(|each| !each.2.is_empty()) {
        // The number after the last pattern's stands for the final unload.
        let (patterns, unload) = match over.strip_suffix(&[report.patterns]) {
            Some(patterns) => (patterns, ", and the final unload does"),
            None => (&over[..], ""),
        };
        let message =
            format!("{} of {} patterns exceed `{key}`{unload}", patterns.len(), report.patterns);
        let remedy = format!(
            "report.json lists them as `over_{key}`; raise the limit, or try another scheme"
        );
        warn(
            &Problem::new(message, remedy).at(limit.as_ref().and_then(|limit| limit.place.clone())),
        );
    }
}

/// Warns if X values mask given responses, since the coverage of their ATPG run no longer holds.
fn warn_of_lost_responses(report: &Report) {
    let Some(given) = report.given_responses.filter(|given| given.compared < given.bits) else {
        return;
    };
    let message = format!(
        "only {} of the {} given response bits are compared: X values hide the rest in the compactor",
        grouped(given.compared as f64),
        grouped(given.bits as f64),
    );
    let remedy = format!(
        "the generator's fault coverage does not hold for this program; raise `outputs` in [compactor] \
         towards the {} compactor inputs, or lower `max_chains`",
        report.leaves
    );
    warn(&Problem::new(message, remedy));
}
