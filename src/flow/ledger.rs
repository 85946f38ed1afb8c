//! What became of each fault of a build, and what the design rules cost.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::base::Result;
use crate::circuit::Sites;
use crate::config::Config;
use crate::coverage::{Chip, FaultTable, Mission, Status, classify};
use crate::report::CoverageFigures;
use crate::scan::{Finding, Findings, Insertion};
use super::workload::Workload;

/// The faults of a build from a netlist.
pub struct Ledger {
    /// Those of the design's own logic, and those of every pin of the inserted netlist.
    pub design: FaultTable,
    pub chip: Option<FaultTable>,
    pub findings: Vec<Finding>,
}

impl Ledger {
    /// `first` has the first pattern that detects each fault. `None` without a netlist.
    pub fn new(
        config: &Config,
        workload: &Workload,
        first: &[Option<usize>],
        chip: Option<Chip>,
    ) -> Result<Option<Self>> {
        let Some(target) = &workload.target else { return Ok(None) };
        let (circuit, insertions) = (&target.design.circuit, &workload.insertions);
        let cores = config.cores.iter().filter(|core| core.netlist.is_some());
        let prefix =
            |name: &str| if config.cores.len() > 1 { format!("{name}/") } else { String::new() };
        let prefixes = cores.map(|core| prefix(&core.name)).collect_vec();
        let books: Vec<(&str, &Findings)> =
            prefixes.iter().zip(insertions).map(|(prefix, it)| (&**prefix, &it.findings)).collect();
        // The core and the finding that may hide a site.
        let at_stake = |site: &str| {
            let find = |(core, (prefix, book)): (usize, &(&str, &Findings))| {
                Some((core, book.at_stake(site.strip_prefix(prefix)?)?))
            };
            books.iter().enumerate().find_map(find)
        };
        let wrappers = chip.iter().flat_map(|chip| {
            chip.inserted
                .wrapper_pins
                .iter()
                .map(|(port, pin)| (chip.inserted.netlist.port_name(*port), pin))
        });
        let wrappers: FxHashMap<String, &String> = wrappers.collect();
        let otherwise = if target.at_speed() { "launch protocol" } else { "test mode" };
        let rule = |site: &str| {
            at_stake(site).map_or(otherwise, |(core, finding)| books[core].1.list[finding].rule)
        };

        let is_as_tested = insertions.iter().all(Insertion::is_tested_as_is);
        let own = insertions.iter().map(|it| (!is_as_tested).then(|| it.mission())).collect_vec();
        let missions = own.iter().zip(&prefixes).map(|(own, prefix)| match own {
            Some(circuit) => Mission { circuit, prefix, is_tested_as_is: false },
            None => Mission { circuit, prefix: "", is_tested_as_is: true },
        });
        let classes = Some(&target.survey.classes[..]);
        let mut design =
            classify((circuit, &target.model), first, classes, &missions.collect_vec(), rule);
        drop(own);
        for fault in &mut design.faults {
            // Test mode never selects a wrapped port: what the patterns test is the wrapper's pin.
            if let Some(pin) = wrappers.get(&fault.site) {
                fault.site.clone_from(pin);
            }
        }

        let grade = |chip: Chip| {
            let graded =
                if circuit.sites == Sites::Everywhere { &mut [] } else { &mut design.faults[..] };
            let hidden_by =
                |site: &str| if wrappers.contains_key(site) { "wrapper" } else { rule(site) };
            chip.grade(graded, hidden_by)
        };
        let chip = chip.map(grade).transpose()?;
        let mut findings = books.iter().map(|(_, book)| book.list.clone()).collect_vec();
        let lost = design
            .rows()
            .map(|(fault, _)| fault)
            .filter(|it| it.verdict.status > Status::Untestable);
        lost.filter_map(|fault| at_stake(&fault.site))
            .for_each(|(core, at)| findings[core][at].lost_faults += 1);
        Ok(Some(Self { design, chip, findings: findings.concat() }))
    }

    pub fn coverage(&self) -> CoverageFigures {
        CoverageFigures {
            design: self.design.coverage(),
            chip: self.chip.as_ref().map(FaultTable::coverage),
        }
    }
}
