//! Gives every fault its status and class, and counts the faults that each DRC violation costs.

use itertools::Itertools;
use rustc_hash::FxHashMap;
use serde::Serialize;

use super::setup::TestSetup;
use crate::atpg::{CircuitUnderTest, Classification};
use crate::base::Result;
use crate::circuit::Sites;
use crate::coverage::{Chip, Coverage, FaultTable, Mission, Status, classify};
use crate::dft::{Inserted, SEVERAL_CLOCKS, Violation, Violations};
use crate::fault::{FaultId, FaultList, FaultModel, FaultState, FaultStatus};
use crate::patterns::Program;

/// The class of the transition faults that launch on capture cannot test.
pub const LAUNCH_PROTOCOL: &str = "launch protocol";

/// The class of the faults that only a false or multicycle path could test.
pub const TIMING_EXCEPTION: &str = "timing exception";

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
    /// One for each fault model, in the order that the user named them.
    pub models: Vec<ModelTables>,
    pub violations: Vec<Violation>,
}

/// The faults of the design's own logic, and those of every pin of the inserted netlist.
pub struct ModelTables {
    pub design: FaultTable,
    pub chip: Option<FaultTable>,
}

impl FaultTables {
    /// `statuses` cover the faults of the design under `program`. Returns `None` without a netlist.
    pub fn new(
        setup: TestSetup,
        program: Program,
        statuses: &[FaultStatus],
        inserted: Option<&Inserted>,
    ) -> Result<Option<Self>> {
        let (grader, mut models) = (Grader::new(setup, program, inserted), Vec::new());
        for (dut, status) in setup.duts().zip(statuses) {
            models.push(grader.grade(dut, status, models.first())?);
        }
        let mut violations = grader.cores.iter().map(|(_, it)| it.list.clone()).collect_vec();
        for ModelTables { design, .. } in &models {
            let lost = design.rows().filter(|(it, _)| it.verdict.status > Status::Untestable);
            lost.filter_map(|(fault, _)| grader.violation_at(&fault.site, design.model))
                .for_each(|(core, at)| violations[core][at].lost_faults += 1);
        }
        let named = setup.config.atpg.faults.named();
        models.sort_by_key(|it| named.iter().position(|&model| model == it.design.model));
        Ok((!models.is_empty()).then(|| Self { models, violations: violations.concat() }))
    }
}

impl ModelTables {
    pub fn coverage(&self) -> CoverageFigures {
        CoverageFigures {
            design: self.design.coverage(),
            chip: self.chip.as_ref().map(FaultTable::coverage),
        }
    }
}

struct Grader<'a> {
    setup: TestSetup<'a>,
    program: Program<'a>,
    inserted: Option<&'a Inserted<'a>>,
    /// For each core that is a netlist, the prefix of its sites and its DRC violations.
    cores: Vec<(String, &'a Violations)>,
    /// The wrapper's pin for each wrapped port.
    wrappers: FxHashMap<String, &'a String>,
}

impl<'a> Grader<'a> {
    fn new(setup: TestSetup<'a>, program: Program<'a>, inserted: Option<&'a Inserted<'a>>) -> Self {
        let inputs = &setup.config.cores;
        let prefixes = inputs
            .iter()
            .filter(|core| core.netlist.is_some())
            .map(|core| if inputs.len() > 1 { format!("{}/", core.name) } else { String::new() });
        let cores = prefixes.zip(setup.inputs.insertions().map(|it| &it.violations)).collect();
        let wrappers = inserted.into_iter().flat_map(|inserted| {
            inserted.wrapper_pins.iter().map(|(port, pin)| (inserted.netlist.port_name(*port), pin))
        });
        Self { setup, program, inserted, cores, wrappers: wrappers.collect() }
    }

    /// The core and the DRC violation that may make a site untestable.
    fn violation_at(&self, site: &str, model: FaultModel) -> Option<(usize, usize)> {
        self.cores.iter().enumerate().find_map(|(core, (prefix, violations))| {
            let at = violations.affecting(site.strip_prefix(prefix)?)?;
            let applies =
                model == FaultModel::Transition || violations.list[at].rule != SEVERAL_CLOCKS;
            applies.then_some((core, at))
        })
    }

    /// The class of an ATPG-untestable fault.
    fn hidden_by(&self, dut: CircuitUnderTest, site: &str) -> &'static str {
        match (self.violation_at(site, dut.list.kind), dut.at_speed(), &dut.list.masked_taps[..]) {
            (Some((core, violation)), ..) => self.cores[core].1.list[violation].rule,
            (None, false, []) => "test mode",
            (None, true, []) => LAUNCH_PROTOCOL,
            (None, false, _) => "masked cell",
            (None, true, _) => "launch protocol or masked cell",
        }
    }

    /// `earlier` are the transition faults of a program that has both fault models.
    fn grade(
        &self,
        dut: CircuitUnderTest,
        status: &FaultStatus,
        earlier: Option<&ModelTables>,
    ) -> Result<ModelTables> {
        let mut design = self.design_table(dut, status);
        let (circuit, masked_taps) = (&dut.design.circuit, &dut.list.masked_taps);
        let is_masked = |&cell: &usize| {
            dut.design.tap(cell).is_some_and(|tap| masked_taps.binary_search(&tap).is_ok())
        };
        let masked_cells = &(0..dut.design.cells.len()).filter(is_masked).collect_vec();
        let grade = |inserted| {
            let chip = Chip { inserted, program: self.program, kind: dut.list.kind, masked_cells };
            let graded =
                if circuit.sites == Sites::Everywhere { &mut [] } else { &mut design.faults[..] };
            let hidden_by = |site: &str| match self.hidden_by(dut, site) {
                _ if self.wrappers.contains_key(site) => "wrapper",
                LAUNCH_PROTOCOL if dut.has_slow_paths() => "launch protocol or timing exception",
                class => class,
            };
            chip.grade(graded, earlier.and_then(|it| it.chip.as_ref()), hidden_by)
        };
        let chip = self.inserted.map(grade).transpose()?;
        Ok(ModelTables { design, chip })
    }

    fn design_table(&self, dut: CircuitUnderTest, status: &FaultStatus) -> FaultTable {
        let (circuit, insertions) = (&dut.design.circuit, || self.setup.inputs.insertions());
        let is_as_tested = insertions().all(|it| it.is_tested_as_is())
            && (dut.list.masked_taps.is_empty() && !dut.has_slow_paths());
        let own = insertions().map(|it| (!is_as_tested).then(|| it.mission())).collect_vec();
        let missions = own.iter().zip(&self.cores).map(|(own, (prefix, _))| match own {
            Some(circuit) => Mission { circuit, prefix, is_tested_as_is: false },
            None => Mission { circuit, prefix: "", is_tested_as_is: true },
        });
        let is_lost = dut.has_slow_paths().then(|| lost_to_slow_paths(dut, status));
        let hidden_by = |site: &str, id: FaultId| match &is_lost {
            Some(is_lost) if is_lost[id] => TIMING_EXCEPTION,
            _ => self.hidden_by(dut, site),
        };
        let mut design = classify((circuit, dut.list), status, &missions.collect_vec(), hidden_by);
        for fault in &mut design.faults {
            // Test mode never selects a wrapped port, so the patterns test the wrapper's pin.
            if let Some(pin) = self.wrappers.get(&fault.site) {
                fault.site.clone_from(pin);
            }
        }
        design
    }
}

/// For each fault that has no test, whether it might have one if no path were slow.
fn lost_to_slow_paths(dut: CircuitUnderTest, status: &FaultStatus) -> Vec<bool> {
    let (design, masked) = (dut.design, &dut.list.masked_taps[..]);
    let list = FaultList::with_masked(
        &design.circuit,
        dut.list.kind,
        &design.wrapped_outputs(),
        (masked, &[]),
    );
    let hidden = list.ids().filter(|&id| status.0[id] == FaultState::Untestable).collect_vec();
    Classification::prove_untestable(&list, &hidden).into_iter().map(|anyway| !anyway).collect()
}
