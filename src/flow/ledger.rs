//! What became of each fault, and what the design rules cost.

use std::io::{self, Write};

use itertools::Itertools;

use super::workload::Workload;
use crate::atpg::{Class, Coverage, Target};
use crate::circuit::Circuit;
use crate::config::Config;
use crate::fault::Model;
use crate::scan::Finding;

/// The faults of a build from a netlist.
pub struct Ledger {
    /// For each fault, the first pattern that detects it.
    first: Vec<Option<usize>>,
    /// For each fault that none does, why.
    missed: Vec<&'static str>,
    pub findings: Vec<Finding>,
}

impl Ledger {
    pub fn new(
        config: &Config,
        workload: &Workload,
        target: &Target,
        first: Vec<Option<usize>>,
    ) -> Self {
        let cores = config.cores.iter().filter(|core| core.netlist.is_some());
        let path =
            |name: &String| if config.cores.len() > 1 { format!("{name}/") } else { String::new() };
        let books = cores
            .zip(&workload.insertions)
            .map(|(core, it)| (path(&core.name), it.findings.clone()));
        let mut books = books.collect_vec();
        let mut missed = vec![""; first.len()];
        for fault in first.iter().positions(Option::is_none) {
            let site = target.model.origins[fault].site(&target.design.circuit);
            let is_lost = books
                .iter_mut()
                .any(|(path, book)| site.strip_prefix(&**path).is_some_and(|it| book.charge(it)));
            missed[fault] = match target.survey.classes[fault] {
                Class::Untestable if !is_lost => "untestable",
                Class::Aborted => "aborted",
                _ => "undetected",
            };
        }
        Self {
            first,
            missed,
            findings: books.into_iter().flat_map(|(_, book)| book.list).collect(),
        }
    }

    pub fn coverage(&self) -> Coverage {
        let count = |status| self.missed.iter().filter(|why| **why == status).count();
        Coverage {
            faults: self.first.len(),
            detected: self.first.iter().flatten().count(),
            untestable: count("untestable"),
            aborted: count("aborted"),
        }
    }

    pub fn list(&self, target: &Target) -> Vec<u8> {
        let (mut text, faults) = (Vec::new(), (&target.design.circuit, &target.model));
        write_list(&mut text, faults, &self.first, |fault| self.missed[fault])
            .expect("it is memory");
        text
    }
}

/// One fault a line. `missed` gives the status of a fault that no pattern detects.
pub fn write_list(
    out: &mut dyn Write,
    (circuit, model): (&Circuit, &Model),
    first: &[Option<usize>],
    missed: impl Fn(usize) -> &'static str,
) -> io::Result<()> {
    let at_speed = model.pulses.len() > 1;
    let kinds =
        if at_speed { ["slow-to-rise", "slow-to-fall"] } else { ["stuck-at-0", "stuck-at-1"] };
    writeln!(out, "site\tfault\tstatus\tpattern")?;
    for (fault, (origin, first)) in model.origins.iter().zip(first).enumerate() {
        write!(out, "{}\t{}\t", origin.site(circuit), kinds[usize::from(origin.stuck)])?;
        match first {
            Some(pattern) => writeln!(out, "detected\t{pattern}")?,
            None => writeln!(out, "{}\t-", missed(fault))?,
        }
    }
    Ok(())
}
