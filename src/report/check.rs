//! The result of `cubepress check`.

use std::fmt::{self, Display};

use itertools::Itertools;
use serde::Serialize;

use super::terminal::table;
use crate::base::count;
use crate::config::{Config, JSON_FORMAT};
use crate::dft::NO_LOCK_UP_LATCH;
use crate::inputs::Inputs;

#[derive(Serialize)]
pub struct RuleCheck {
    format: usize,
    name: String,
    cells: usize,
    design_rules: Vec<CheckedViolation>,
    design_rules_passed: Vec<&'static str>,
}

/// The faults that a violation loses are known only after test generation.
#[derive(Serialize)]
struct CheckedViolation {
    rule: &'static str,
    action: String,
    instances: Vec<String>,
}

impl RuleCheck {
    pub fn new(config: &Config, inputs: &Inputs) -> Self {
        let violations = inputs.insertions().flat_map(|it| it.violations.list.clone());
        let design_rules = violations.map(|it| CheckedViolation {
            rule: it.rule,
            action: it.action,
            instances: it.instances,
        });
        Self {
            format: JSON_FORMAT,
            name: config.name.clone(),
            cells: inputs.cell_names.len(),
            design_rules: design_rules.collect(),
            design_rules_passed: inputs.passed_rules().iter().map(|rule| rule.0).collect(),
        }
    }

    /// Whether a build fixes every violation.
    pub fn passed(&self) -> bool {
        self.design_rules.iter().all(|it| it.rule != NO_LOCK_UP_LATCH)
    }
}

impl Display for RuleCheck {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let violated = self.design_rules.iter().map(|it| it.rule).unique().count();
        let rules = violated + self.design_rules_passed.len();
        writeln!(
            f,
            "{}: {} scan cells; {violated} of {rules} design rules are violated",
            self.name,
            count(self.cells)
        )?;
        let row = |it: &CheckedViolation| {
            vec![
                it.rule.into(),
                count(it.instances.len()),
                it.instances[0].clone(),
                it.action.clone(),
            ]
        };
        if violated > 0 {
            let rows = self.design_rules.iter().sorted_by_key(|it| it.rule).map(row);
            writeln!(f, "{}", table(&["violation", "cases", "first", "DRC fix"], rows, &[1]))?;
        }
        if violated < rules {
            writeln!(f, "Passed: {}.", self.design_rules_passed.join(", "))?;
        }
        Ok(())
    }
}
