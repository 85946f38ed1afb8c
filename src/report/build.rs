//! `report.json`. Its keys are a public interface, described in `docs/build.md`.

use serde::Serialize;

use super::notes::notes;
use crate::config::JSON_FORMAT;
use crate::cost::{
    AreaFigures, Cost, Limits, Objective, OverLimits, PlainScan, Power, TestTime, Volume,
};
use crate::dft::{InsertedArea, Violation};
use crate::fault::FaultModel;
use crate::generate::{CoverageFigures, FaultTables, TestSetup};
use crate::patterns::{GivenResponses, Program};
use crate::select::limits;
use crate::shell::CompactorKind;

#[derive(Clone, Debug, Serialize)]
pub struct Report {
    pub format: usize,
    pub name: String,
    pub scheme: &'static str,
    pub architecture: String,
    pub compactor: &'static str,
    pub cells: usize,
    pub segments: usize,
    pub leaves: usize,
    pub channels: usize,
    pub outputs: usize,
    pub patterns: usize,
    pub bypass_patterns: usize,
    pub raw_bits: usize,
    pub care_bits: usize,
    #[serde(flatten)]
    pub volume: Volume,
    #[serde(flatten)]
    pub time: TestTime,
    pub clock_ratio: usize,
    pub responses: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub given_responses: Option<GivenResponses>,
    pub area: AreaFigures,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub synthesis: Option<Synthesis>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub insertion: Option<InsertedArea>,
    pub power: Power,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fault_model: Option<FaultModel>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub coverage: Option<CoverageFigures>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub design_rules: Vec<Violation>,
    pub plain: PlainScan,
    pub objective: &'static str,
    pub limits: Limits,
    /// Why this codec was chosen.
    pub choice: String,
    pub notes: Vec<String>,
    pub bypass: Vec<Bypassed>,
    #[serde(flatten)]
    pub over_limits: OverLimits,
}

/// The result of mapping `rtl/` with Yosys.
#[derive(Clone, Debug, Serialize)]
pub struct Synthesis {
    pub codec_ge: f64,
    pub cells: usize,
    pub logic_depth: usize,
    pub library: String,
}

#[derive(Clone, Debug, Serialize)]
pub struct Bypassed {
    pub pattern: usize,
    pub cube: Option<usize>,
    pub reason: String,
}

impl Report {
    /// `tables` is `None` without a netlist.
    pub fn new(
        name: &str,
        setup: TestSetup,
        program: Program,
        cost: Cost,
        tables: Option<&FaultTables>,
    ) -> Self {
        let (TestSetup { config, inputs, cubes, .. }, Program { set, codec, settle }) =
            (setup, program);
        let (wiring, compactor) = (codec.wiring(), &codec.shell.compactor);
        let bypassed = set.patterns.iter().enumerate().filter_map(|(index, pattern)| {
            Some(Bypassed {
                pattern: index,
                cube: pattern.source,
                reason: pattern.bypass.as_deref()?.into(),
            })
        });
        let bypass: Vec<_> = bypassed.collect();
        let (patterns, cells) = (set.patterns.len(), wiring.cells());
        let given_bits = cubes.cores.iter().map(|core| core.cubes.len() * core.cells.len()).sum();
        let violations = tables.map_or(&[][..], |tables| &tables.violations);
        Self {
            format: JSON_FORMAT,
            name: name.into(),
            scheme: codec.scheme,
            architecture: codec.decompressor.summary(),
            compactor: CompactorKind::WORDS.word(compactor.kind()),
            cells,
            segments: wiring.segments.len(),
            leaves: compactor.inputs.len(),
            channels: wiring.channels,
            outputs: compactor.outputs,
            patterns,
            bypass_patterns: bypass.len(),
            raw_bits: if inputs.needs_atpg() { patterns * cells } else { given_bits },
            care_bits: set.patterns.iter().map(|pattern| pattern.cube.care_count()).sum(),
            volume: cost.volume,
            time: cost.time,
            clock_ratio: wiring.clocking.ratio,
            responses: set.responses.word(),
            given_responses: set.given_responses(codec),
            area: cost.area,
            synthesis: None,
            insertion: None,
            power: cost.power,
            fault_model: tables.map(|_| config.atpg.faults),
            coverage: tables.map(FaultTables::coverage),
            design_rules: violations.to_vec(),
            plain: PlainScan::new(
                &cubes.joined,
                wiring.channels,
                settle,
                1 + usize::from(set.at_speed),
            ),
            objective: Objective::WORDS.word(config.solve.objective),
            limits: limits(config, inputs),
            choice: String::new(),
            notes: notes(setup, program, violations),
            bypass,
            over_limits: cost.over_limits,
        }
    }
}
