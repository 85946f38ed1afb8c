//! `report.json`. Its keys are a public interface, described in `docs/build.md`.

use serde::{Serialize, Serializer};

use super::access::{JtagFigures, PinMap};
use super::die::DieDrawing;
use super::exceptions::TimingExceptions;
use super::notes::{launch_note, notes, unknown_cell_note};
use super::provenance::Provenance;
use super::synthesis::Synthesis;
use crate::base::Result;
use crate::config::JSON_FORMAT;
use crate::cost::{
    AreaFigures, Cost, Limits, Objective, OverLimits, PlainScan, Power, TestTime, TesterTiming,
    UnknownCell, Volume,
};
use crate::dft::{Inserted, InsertedArea, Violation};
use crate::fault::{FaultModel, FaultModels};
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
    #[serde(skip)]
    pub has_mask: bool,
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
    pub insertion: Option<AddedArea>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pins: Option<PinMap>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub jtag: Option<JtagFigures>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub placement: Option<DieDrawing>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub timing_exceptions: Option<TimingExceptions>,
    pub power: Power,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fault_model: Option<FaultModels>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub coverage: Option<CoverageFigures>,
    #[serde(skip_serializing_if = "Vec::is_empty", serialize_with = "as_object")]
    pub coverage_by_model: Vec<(FaultModel, CoverageFigures)>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub design_rules: Vec<Violation>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub design_rules_passed: Vec<&'static str>,
    pub unknown_cell: UnknownCell,
    pub plain: PlainScan,
    /// The stimulus bits that the summary's ratio is against.
    #[serde(skip)]
    pub uncompressed_bits: usize,
    pub objective: &'static str,
    pub limits: Limits,
    /// Why this codec was chosen.
    pub choice: String,
    pub notes: Vec<String>,
    pub bypass: Vec<Bypassed>,
    #[serde(flatten)]
    pub over_limits: OverLimits,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub provenance: Option<Provenance>,
}

/// What insertion adds, also as percentages of the design's standard cells.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct AddedArea {
    #[serde(flatten)]
    pub cells: InsertedArea,
    /// The codec and its hold logic.
    pub codec_percent: f64,
    /// The codec, the growth of the scan cells, any TAP, and the test logic, which includes the hold logic.
    pub total_percent: f64,
}

impl AddedArea {
    fn new(cells: InsertedArea, area: AreaFigures, tap_ge: f64) -> Self {
        let percent = |ge: f64| (1e5 * ge / cells.logic_ge.max(1.0)).round() / 1e3;
        Self {
            cells,
            codec_percent: percent(area.codec_ge + area.hold_ge),
            total_percent: percent(
                area.codec_ge + tap_ge + cells.scan_cell_ge + cells.test_logic_ge,
            ),
        }
    }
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
        (cost, plain): (Cost, PlainScan),
        tables: Option<&FaultTables>,
    ) -> Self {
        let (TestSetup { config, inputs, cubes, .. }, Program { set, codec, .. }) =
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
        let models = tables.iter().flat_map(|tables| &tables.models);
        let coverage_by_model: Vec<_> = models.map(|it| (it.design.model, it.coverage())).collect();
        let (unknown_cell, mut notes) =
            (UnknownCell::new(codec), notes(setup, program, violations));
        notes.extend(tables.and_then(launch_note));
        notes.extend(tables.map(|_| unknown_cell_note(codec, unknown_cell)));
        Self {
            format: JSON_FORMAT,
            name: name.into(),
            scheme: codec.scheme,
            architecture: codec.decompressor.summary(),
            compactor: CompactorKind::WORDS.word(compactor.kind()),
            has_mask: codec.shell.masks,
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
            pins: None,
            jtag: None,
            placement: (inputs.placement.as_ref())
                .map(|placement| DieDrawing::new(placement, setup.places, &wiring.segments)),
            timing_exceptions: (inputs.exceptions.as_ref().zip(tables))
                .map(|(list, tables)| TimingExceptions::new(list, tables)),
            power: cost.power,
            fault_model: tables.map(|_| config.atpg.faults.clone()),
            coverage: coverage_by_model.last().map(|(_, coverage)| *coverage),
            coverage_by_model,
            design_rules: violations.to_vec(),
            design_rules_passed: inputs.passed_rules().iter().map(|rule| rule.0).collect(),
            unknown_cell,
            plain,
            // Several cores need not be padded to one number of cubes, as the baseline's are.
            uncompressed_bits: match inputs.needs_atpg() {
                true => plain.volume.stimulus_bits,
                false => plain.volume.stimulus_bits.min(given_bits),
            },
            objective: Objective::WORDS.word(config.solve.objective),
            limits: limits(config, inputs),
            choice: String::new(),
            notes,
            bypass,
            over_limits: cost.over_limits,
            provenance: None,
        }
    }

    /// Adds what only the inserted netlist can tell.
    pub fn with_chip(
        mut self,
        inserted: &Inserted,
        program: Program,
        timing: TesterTiming,
    ) -> Result<Self> {
        self.pins = PinMap::new(inserted);
        self.jtag =
            inserted.tap.as_ref().map(|(tap, _)| JtagFigures::new(tap, program)).transpose()?;
        if let Some(jtag) = self.jtag {
            self.time.test_seconds = timing.seconds(jtag.tck_cycles, 0);
        }
        let tap_ge = self.jtag.map_or(0.0, |jtag| jtag.tap_ge);
        self.insertion = inserted.area.map(|cells| AddedArea::new(cells, self.area, tap_ge));
        Ok(self)
    }
}

fn as_object<S: Serializer>(
    pairs: &[(FaultModel, CoverageFigures)],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.collect_map(pairs.iter().copied())
}
