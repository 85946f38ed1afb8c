//! Gives every fault its status and class, and counts the faults that each DRC violation costs.

use itertools::Itertools;
use rustc_hash::FxHashMap;
use serde::Serialize;

use super::setup::TestSetup;
use crate::base::Result;
use crate::circuit::Sites;
use crate::coverage::{Chip, Coverage, FaultTable, Mission, Status, classify};
use crate::dft::{Inserted, Violation, Violations};
use crate::fault::FaultStatus;
use crate::patterns::Program;

/// The coverage of the collapsed faults of the design's own logic.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct CoverageFigures {
    #[serde(flatten)]
    pub design: Coverage,
    /// The coverage of both faults of every pin of the inserted netlist.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub chip: Option<Coverage>,
}

/// The graded faults of a build from a netlist.
pub struct FaultTables {
    /// Those of the design's own logic, and those of every pin of the inserted netlist.
    pub design: FaultTable,
    pub chip: Option<FaultTable>,
    pub violations: Vec<Violation>,
}

impl FaultTables {
    /// `status` covers the faults of the design under `program`. Returns `None` without a netlist.
    pub fn new(
        setup: TestSetup,
        program: Program,
        status: Option<FaultStatus>,
        inserted: Option<&Inserted>,
    ) -> Result<Option<Self>> {
        let Some((dut, status)) = setup.dut.zip(status) else { return Ok(None) };
        let (config, circuit, insertions) =
            (setup.config, &dut.design.circuit, setup.inputs.insertions().collect_vec());
        let chip = inserted.map(|inserted| Chip { inserted, program, kind: dut.list.kind });
        let cores = config.cores.iter().filter(|core| core.netlist.is_some());
        let prefix =
            |name: &str| if config.cores.len() > 1 { format!("{name}/") } else { String::new() };
        let prefixes = cores.map(|core| prefix(&core.name)).collect_vec();
        let by_core: Vec<(&str, &Violations)> = prefixes
            .iter()
            .zip(&insertions)
            .map(|(prefix, it)| (&**prefix, &it.violations))
            .collect();
        // Finds the core and the DRC violation that may make a site untestable.
        let violation_at = |site: &str| {
            let find = |(core, (prefix, violations)): (usize, &(&str, &Violations))| {
                Some((core, violations.affecting(site.strip_prefix(prefix)?)?))
            };
            by_core.iter().enumerate().find_map(find)
        };
        let wrappers = chip.iter().flat_map(|chip| {
            chip.inserted
                .wrapper_pins
                .iter()
                .map(|(port, pin)| (chip.inserted.netlist.port_name(*port), pin))
        });
        let wrappers: FxHashMap<String, &String> = wrappers.collect();
        let default_class = if dut.at_speed() { "launch protocol" } else { "test mode" };
        let rule = |site: &str| {
            violation_at(site)
                .map_or(default_class, |(core, violation)| by_core[core].1.list[violation].rule)
        };

        let is_as_tested = insertions.iter().all(|it| it.is_tested_as_is());
        let own = insertions.iter().map(|it| (!is_as_tested).then(|| it.mission())).collect_vec();
        let missions = own.iter().zip(&prefixes).map(|(own, prefix)| match own {
            Some(circuit) => Mission { circuit, prefix, is_tested_as_is: false },
            None => Mission { circuit, prefix: "", is_tested_as_is: true },
        });

        let mut design = classify((circuit, dut.list), &status, &missions.collect_vec(), rule);
        drop(own);
        for fault in &mut design.faults {
            // Test mode never selects a wrapped port, so the patterns test the wrapper's pin.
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
        let mut violations =
            by_core.iter().map(|(_, violations)| violations.list.clone()).collect_vec();
        let lost = design
            .rows()
            .map(|(fault, _)| fault)
            .filter(|it| it.verdict.status > Status::Untestable);
        lost.filter_map(|fault| violation_at(&fault.site))
            .for_each(|(core, at)| violations[core][at].lost_faults += 1);
        Ok(Some(Self { design, chip, violations: violations.concat() }))
    }

    pub fn coverage(&self) -> CoverageFigures {
        CoverageFigures {
            design: self.design.coverage(),
            chip: self.chip.as_ref().map(FaultTable::coverage),
        }
    }
}
