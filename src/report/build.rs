//! `report.json`. Its keys are a public interface, described in `docs/build.md`.

use serde::Serialize;

use crate::codec::{Area, Codec};
use crate::compactor::CompactorKind;
use crate::config::{Config, JSON_FORMAT};
use crate::coverage::Coverage;
use crate::cube::Cube;
use crate::fault::FaultModel;
use crate::program::{Figures, GivenResponses, PatternFigures, Program, Responses, Shifts};
use crate::scan::{Finding, HALF_CYCLE, InsertedArea};
use crate::schemes::{Core, Objective};
use super::plain::PlainScan;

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
    pub stimulus_bits: usize,
    pub pin_bits: usize,
    pub tester_cycles: usize,
    pub tester_periods: usize,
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
    pub design_rules: Vec<Finding>,
    pub plain: PlainScan,
    pub objective: &'static str,
    pub limits: Limits,
    /// Why this codec was chosen.
    pub choice: String,
    pub notes: Vec<String>,
    pub bypass: Vec<Bypassed>,
    /// The patterns whose load passes `shift_limit`; one past the last stands for the last unload.
    pub over_shift_limit: Vec<usize>,
    pub over_capture_limit: Vec<usize>,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct AreaFigures {
    pub decompressor_ge: f64,
    pub compactor_ge: f64,
    pub bypass_ge: f64,
    pub hold_ge: f64,
    pub codec_ge: f64,
}

/// Of the collapsed faults of the design's own logic.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct CoverageFigures {
    #[serde(flatten)]
    pub design: Coverage,
    /// Of both faults of every pin of the inserted netlist.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub chip: Option<Coverage>,
}

/// What Yosys made of `rtl/`.
#[derive(Clone, Debug, Serialize)]
pub struct Synthesis {
    pub codec_ge: f64,
    pub cells: usize,
    pub logic_depth: usize,
    pub library: String,
}

/// In cells that toggle. A figure that needs responses is `None` without a netlist.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Power {
    pub shift_in: f64,
    pub shift_in_peak: u64,
    pub shift_out: Option<f64>,
    pub shift_peak: Option<u64>,
    pub capture_mean: Option<f64>,
    pub capture_peak: Option<usize>,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Limits {
    pub max_chains: Limit<usize>,
    pub max_channels: Limit<usize>,
    pub max_area_ge: Option<Limit<f64>>,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Limit<T> {
    pub value: T,
    /// False for a default.
    pub given: bool,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Bypassed {
    pub pattern: usize,
    pub cube: Option<usize>,
    pub reason: &'static str,
}

/// What a report is worked out from.
#[derive(Clone, Copy)]
pub struct Sources<'a> {
    pub config: &'a Config,
    pub cores: &'a [Core],
    /// The cores' cubes side by side: the test as plain scan would apply it.
    pub cubes: &'a [Cube],
    /// Whether the cores' cubes are only samples for the solver.
    pub samples: bool,
    pub limits: Limits,
    pub codec: &'a Codec,
    pub program: &'a Program,
    pub coverage: Option<CoverageFigures>,
    pub findings: &'a [Finding],
    pub figures: &'a Figures,
}

impl Report {
    pub fn new(sources: Sources) -> Self {
        let Sources { config, cores, codec, program, figures, .. } = sources;
        let (wiring, compactor) = (codec.wiring(), &codec.shell.compactor);
        let bypassed = program.patterns.iter().enumerate().filter_map(|(index, pattern)| {
            Some(Bypassed { pattern: index, cube: pattern.source, reason: pattern.bypass? })
        });
        let bypass: Vec<_> = bypassed.collect();
        let (patterns, cells) = (program.patterns.len(), wiring.cells());
        let given_bits = cores.iter().map(|core| core.cubes.len() * core.cells.len()).sum();
        let mut notes = codec.decompressor.notes(cores, patterns);
        notes.extend(compactor.weakness());
        if let Some(chains) = config.scan.chains.as_deref().filter(|&&chains| chains > cells) {
            notes
                .push(format!("{chains} chains were asked for, but there are only {cells} cells."));
        }
        let half_cycles =
            sources.findings.iter().filter(|it| it.rule == HALF_CYCLE && program.at_speed);
        notes.extend(half_cycles.map(|finding| {
            format!(
                "The half-cycle paths to {} flip-flops are tested at a whole period. Their transition faults \
                 count as detected, but a path that is late by less than half a period passes this test and \
                 fails in mission mode.",
                finding.instances.len()
            )
        }));
        let simulated = program.responses == Responses::Simulated;
        let shift_peak =
            |shifts: &Shifts| if simulated { shifts.peak } else { shifts.shift_in_peak };
        let capture = figures.patterns.iter().map(|pattern| pattern.capture_toggles as u64);
        Self {
            format: JSON_FORMAT,
            name: config.name.clone(),
            scheme: codec.scheme,
            architecture: codec.decompressor.summary(),
            compactor: CompactorKind::WORDS.word(compactor.kind()),
            cells,
            segments: wiring.segments.len(),
            leaves: compactor.leaves.len(),
            channels: wiring.channels,
            outputs: compactor.outputs,
            patterns,
            bypass_patterns: bypass.len(),
            raw_bits: if sources.samples { patterns * cells } else { given_bits },
            care_bits: program.patterns.iter().map(|pattern| pattern.cube.care_count()).sum(),
            stimulus_bits: figures.stimulus_bits(),
            pin_bits: program
                .patterns
                .iter()
                .map(|pattern| pattern.beats.len().max(1))
                .sum::<usize>()
                * program.ports.input_bits(),
            tester_cycles: figures.cycles,
            tester_periods: figures.periods,
            clock_ratio: wiring.clock_ratio,
            responses: program.responses.word(),
            given_responses: program.given_responses(codec),
            area: Area::of(codec.decompressor.as_ref(), &codec.shell, config.scan.hold).into(),
            power: Power::new(figures, simulated),
            synthesis: None,
            insertion: None,
            fault_model: sources.coverage.map(|_| config.atpg.faults),
            coverage: sources.coverage,
            plain: PlainScan::new(
                sources.cubes,
                wiring.channels,
                config.timing.settle,
                1 + usize::from(program.at_speed),
            ),
            design_rules: sources.findings.to_vec(),
            objective: Objective::WORDS.word(config.solve.objective),
            limits: sources.limits,
            choice: String::new(),
            notes,
            bypass,
            over_shift_limit: over(
                config.power.shift_limit.as_deref(),
                cells,
                figures.all_shifts().map(shift_peak),
            ),
            over_capture_limit: over(config.power.capture_limit.as_deref(), cells, capture),
        }
    }

    /// What `max_area_ge` limits.
    pub fn total_ge(&self) -> f64 {
        self.area.codec_ge + self.area.hold_ge
    }

    /// The mean toggles of a shift, in and out.
    pub fn shift_toggles(&self) -> f64 {
        self.power.shift_in + self.power.shift_out.unwrap_or(0.0)
    }
}

fn over(limit: Option<&f64>, cells: usize, toggles: impl Iterator<Item = u64>) -> Vec<usize> {
    let passes = |toggles: u64| limit.is_some_and(|share| toggles as f64 / cells as f64 > *share);
    toggles.enumerate().filter_map(|(index, toggles)| passes(toggles).then_some(index)).collect()
}

impl From<Area> for AreaFigures {
    fn from(area: Area) -> Self {
        Self {
            decompressor_ge: rounded(area.decompressor.ge()),
            compactor_ge: rounded(area.compactor.ge()),
            bypass_ge: rounded(area.bypass.ge()),
            hold_ge: rounded(area.hold_ge),
            codec_ge: rounded(area.codec().ge()),
        }
    }
}

impl Power {
    fn new(figures: &Figures, simulated: bool) -> Self {
        let capture = |pattern: &PatternFigures| pattern.capture_toggles;
        Self {
            shift_in: rounded(figures.shift_in()),
            shift_in_peak: figures
                .all_shifts()
                .map(|shifts| shifts.shift_in_peak)
                .max()
                .unwrap_or(0),
            shift_out: simulated.then(|| rounded(figures.shift_out())),
            shift_peak: figures.all_shifts().map(|shifts| shifts.peak).max().filter(|_| simulated),
            capture_mean: simulated
                .then(|| rounded(figures.mean(|pattern| capture(pattern) as u64))),
            capture_peak: figures.patterns.iter().map(capture).max().filter(|_| simulated),
        }
    }
}

fn rounded(figure: f64) -> f64 {
    (figure * 1000.0).round() / 1000.0
}
