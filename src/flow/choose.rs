//! Solves every scheme in question, and picks the codec that serves the objective best.

use std::cmp::Ordering;

use itertools::Itertools;
use rayon::prelude::*;

use crate::base::{Error, Problem, Progress, Result};
use crate::codec::{Area, Codec, CompactorKeys, Shell};
use crate::config::Config;
use crate::cube::Cube;
use crate::formats::settings::Given;
use crate::program::Figures;
use crate::report::{Limit, Limits, Report, Sources, grouped};
use crate::scan::{MAX_CHAINS, MAX_PINS};
use crate::schemes::{Candidate, Core, Decompressor, Objective, Task};
use super::generate::{Made, self};
use super::ledger::Ledger;
use super::unhide::unhide;
use super::workload::Workload;

const SPARSE_SAMPLES: usize = 200;
const DEFAULT_CHANNELS: usize = 8;
const CELLS_A_CHAIN: usize = 8;
const DEFAULT_AREA_GE: f64 = 3000.0;
const SHARE_OF_DESIGN: f64 = 0.03;

/// One config on its inputs.
pub struct Contest<'a> {
    pub config: &'a Config,
    pub workload: &'a Workload,
    pub limits: Limits,
    pub seed: u64,
}

/// A codec that keeps to the limits.
pub struct Entry {
    pub codec: Codec,
    /// The solver's estimate of the stimulus.
    pub bits: usize,
    /// Whether that is for tests of single faults.
    pub sparse: bool,
}

/// The chosen codec, and a sentence that says why.
pub struct Winner {
    pub codec: Codec,
    pub choice: String,
}

impl<'a> Contest<'a> {
    pub fn new(config: &'a Config, workload: &'a Workload, seed: u64) -> Self {
        Self { config, workload, limits: limits(config, workload), seed }
    }

    pub fn winner(&self) -> Result<Winner> {
        let objective = self.config.solve.objective;
        let wants_choice =
            objective != Objective::Volume || self.config.power.shift_limit.is_some();
        let mut entries = self.entries(wants_choice)?;
        if !wants_choice {
            // Estimates from unlike samples cannot be compared, so the best of each goes on trial.
            let sorted = entries.into_iter().sorted_by_key(|entry| entry.bits);
            entries = sorted.unique_by(|entry| (entry.codec.scheme, entry.sparse)).collect();
        }
        if entries.len() == 1 {
            let choice = match self.config.codec.narrowed {
                true => "The scheme was given.",
                false => "No other scheme fits the parameters and limits.",
            };
            return Ok(Winner { codec: entries.remove(0).codec, choice: choice.into() });
        }
        let progress = Progress::new("comparing codecs", entries.len());
        let trial = |Entry { codec, .. }| {
            let made = self.program(&codec, None);
            let figures = made.program.run(&codec, self.config.timing.settle, &mut ())?;
            progress.advance(1);
            Ok((self.report(&codec, &made, &figures, None), codec))
        };
        let mut tried: Vec<_> = entries.into_par_iter().map(trial).collect::<Result<_>>()?;
        tried.sort_by(|a, b| by_merit(objective, &a.0, &b.0));
        let rival =
            tried.iter().find(|other| other.0.scheme != tried[0].0.scheme).unwrap_or(&tried[1]);
        let mut choice = verdict(objective, &tried[0].0, &rival.0);
        if self.workload.samples {
            choice += " Those figures are from a quick trial of each.";
        }
        Ok(Winner { codec: tried.swap_remove(0).1, choice })
    }

    /// The solvers' candidates that keep to the limits; at least one.
    pub fn entries(&self, wants_choice: bool) -> Result<Vec<Entry>> {
        let (config, workload) = (self.config, self.workload);
        let keys = CompactorKeys {
            unknowns: workload.unknowns.clone(),
            given_unknowns: workload.has_given_unknowns(),
            ..config.compactor.clone()
        };
        let most = self.limits.max_area_ge.map_or(f64::INFINITY, |limit| limit.value);
        let area = |design: &dyn Decompressor, shell: &Shell| {
            Area::of(design, shell, config.scan.hold).total_ge()
        };
        let affords = |design: &dyn Decompressor| {
            most.is_infinite()
                || Shell::sketch(design.wiring(), &keys).is_ok_and(|s| area(design, &s) <= most)
        };
        let lone_tests = |count| workload.lone_tests(count);
        let task = self.task(&affords, &lone_tests, wants_choice);
        let sparse = self.sparse_core();
        let thin = sparse.iter().map(|core| Task {
            cores: std::slice::from_ref(core),
            cubes: &core.cubes,
            ..task.clone()
        });
        let tasks: Vec<Task> = std::iter::once(task.clone()).chain(thin).collect();
        let progress = Progress::new("solving", tasks.len() * config.codec.solvers.len());
        let (mut entries, mut refusal, mut least) = (Vec::<Entry>::new(), None, f64::INFINITY);
        for ((scheme, solver), (index, task)) in
            config.codec.solvers.iter().cartesian_product(tasks.iter().enumerate())
        {
            let candidates = solver.solve(task).unwrap_or_else(|error| {
                refusal.get_or_insert(error);
                Vec::new()
            });
            for Candidate { decompressor, bits } in candidates {
                let same = |entry: &Entry| {
                    entry.codec.scheme == *scheme
                        && entry.codec.decompressor.settings() == decompressor.settings()
                };
                if index > 0 && entries.iter().any(same) {
                    continue;
                }
                match Codec::new(scheme, decompressor, &keys) {
                    Ok(mut codec) => {
                        let ge = |codec: &Codec| area(codec.decompressor.as_ref(), &codec.shell);
                        if let Some(design) =
                            workload.target.as_ref().zip(workload.sampled.as_ref())
                        {
                            unhide(&mut codec, &keys, design, |codec| ge(codec) <= most);
                        }
                        least = least.min(ge(&codec));
                        entries.extend((ge(&codec) <= most).then_some(Entry {
                            codec,
                            bits,
                            sparse: index > 0,
                        }));
                    }
                    Err(error) => drop(refusal.get_or_insert(error)),
                }
            }
            progress.advance(1);
        }
        match refusal {
            _ if !entries.is_empty() => Ok(entries),
            Some(refusal) if least.is_infinite() => Err(refusal),
            _ => Err(self.too_large(most, least)),
        }
    }

    /// `effort` is the generator's. With none, it makes a quick trial.
    pub fn program(&self, codec: &Codec, effort: Option<usize>) -> Made {
        generate::program(self.config, self.workload, codec, effort, self.seed)
    }

    pub fn report(
        &self,
        codec: &Codec,
        made: &Made,
        figures: &Figures,
        ledger: Option<&Ledger>,
    ) -> Report {
        Report::new(self.sources(codec, made, figures, ledger))
    }

    pub fn sources<'b>(
        &'b self,
        codec: &'b Codec,
        made: &'b Made,
        figures: &'b Figures,
        ledger: Option<&'b Ledger>,
    ) -> Sources<'b> {
        let Self { config, workload, limits, .. } = *self;
        let (cores, cubes, samples) = (&workload.cores, workload.cubes(), workload.samples);
        let (program, coverage) = (&made.program, ledger.map(Ledger::coverage));
        let findings = ledger.map_or(&[][..], |ledger| &ledger.findings);
        Sources {
            config,
            cores,
            cubes,
            samples,
            limits,
            codec,
            program,
            coverage,
            findings,
            figures,
        }
    }

    /// A lone netlist with tests of single faults for its cubes. Where a care bit has a price, the
    /// generator's cubes are more like these than like compacted ones.
    fn sparse_core(&self) -> Option<Core> {
        let ([core], true) = (&self.workload.cores[..], self.workload.samples) else { return None };
        let cubes = self.workload.lone_tests(SPARSE_SAMPLES);
        (!cubes.is_empty()).then(|| Core { cubes, ..core.clone() })
    }

    fn task<'b>(
        &'b self,
        affords: &'b (dyn Fn(&dyn Decompressor) -> bool + Sync),
        lone_tests: &'b (dyn Fn(usize) -> Vec<Cube> + Sync),
        wants_choice: bool,
    ) -> Task<'b> {
        let Config { scan, codec, power, solve, .. } = self.config;
        let limit = |limit: Limit<usize>, given: &Option<Given<usize>>, most: usize| Given {
            value: limit.value.min(most),
            place: given.as_ref().and_then(|given| given.place.clone()),
        };
        Task {
            cells: self.workload.cell_names.len(),
            cores: &self.workload.cores,
            cubes: self.workload.cubes(),
            samples: self.workload.samples,
            lone_tests,
            chains: scan.chains.clone(),
            order: scan.order.clone(),
            channels: codec.channels.clone(),
            max_chains: limit(self.limits.max_chains, &solve.max_chains, MAX_CHAINS),
            max_channels: limit(self.limits.max_channels, &solve.max_channels, MAX_PINS),
            affords,
            shift_limit: power.shift_limit.as_deref().copied(),
            wants_choice,
            fill: *power.fill,
            seed: self.seed,
        }
    }

    fn too_large(&self, most: f64, least: f64) -> Error {
        let message = format!(
            "`max_area_ge` binds: it is {most}, and the smallest codec takes {least:.1} GE"
        );
        let remedy =
            format!("set `max_area_ge = {}` in [solve], or ask for fewer chains", least.ceil());
        let place = self.config.solve.max_area_ge.as_ref().and_then(|limit| limit.place.clone());
        Problem::new(message, remedy).at(place).into()
    }
}

/// By the solvers' estimates of volume.
pub fn best_of_each_scheme(entries: Vec<Entry>) -> Vec<Entry> {
    entries
        .into_iter()
        .sorted_by_key(|entry| entry.bits)
        .unique_by(|entry| entry.codec.scheme)
        .collect()
}

/// The given limits, and defaults that yield to whatever is given.
fn limits(config: &Config, workload: &Workload) -> Limits {
    let Config { scan, codec, solve, .. } = config;
    let value = |given: &Option<Given<usize>>| given.as_deref().copied();
    let limit = |given: Option<usize>, default| Limit {
        value: given.unwrap_or(default),
        given: given.is_some(),
    };
    let (chains, channels) = (value(&scan.chains), value(&codec.channels));
    let max_channels =
        limit(value(&solve.max_channels), channels.unwrap_or(0).max(DEFAULT_CHANNELS));
    let pin_a_chain = workload.has_given_unknowns() && config.compactor.outputs.is_none();
    let most = if pin_a_chain { max_channels.value.max(DEFAULT_CHANNELS) } else { MAX_CHAINS };
    let roomy = (workload.cell_names.len() / CELLS_A_CHAIN).clamp(1, most);
    let wanted = [chains, channels].into_iter().flatten().fold(roomy, usize::max);
    let asks_for_more = codec.narrowed
        || chains.or(value(&solve.max_chains)).is_some()
        || max_channels.value > DEFAULT_CHANNELS;
    let default_area =
        DEFAULT_AREA_GE.max(SHARE_OF_DESIGN * workload.design_ge.unwrap_or(0.0)).round();
    Limits {
        max_chains: limit(value(&solve.max_chains), wanted),
        max_channels,
        max_area_ge: match &solve.max_area_ge {
            Some(given) => Some(Limit { value: given.value, given: true }),
            None => (!asks_for_more).then_some(Limit { value: default_area, given: false }),
        },
    }
}

/// The objective's figure, and its unit.
fn measure(objective: Objective, report: &Report) -> (f64, &'static str) {
    match objective {
        Objective::Volume => (report.stimulus_bits as f64, "stimulus bits"),
        Objective::Time => (report.tester_periods as f64, "tester periods"),
        Objective::Power => (report.shift_toggles(), "shift toggles a pattern"),
        Objective::Area => (report.total_ge(), "GE"),
    }
}

/// The better first.
pub fn by_merit(objective: Objective, a: &Report, b: &Report) -> Ordering {
    rank(objective, a).partial_cmp(&rank(objective, b)).expect("no figure is NaN")
}

/// Lower is better. Keeping to the power limits comes before the objective.
fn rank(objective: Objective, report: &Report) -> [f64; 5] {
    let over = (report.over_shift_limit.len() + report.over_capture_limit.len()) as f64;
    let [volume, time] = [Objective::Volume, Objective::Time].map(|o| measure(o, report).0);
    [over, measure(objective, report).0, volume, time, report.total_ge()]
}

fn verdict(objective: Objective, winner: &Report, rival: &Report) -> String {
    let ([over, ours, ..], [rival_over, theirs, ..]) =
        (rank(objective, winner), rank(objective, rival));
    let (scheme, other) = (winner.scheme, format!("{} ({})", rival.scheme, rival.architecture));
    if over < rival_over {
        return format!(
            "{scheme} won on the power limits: {over} patterns pass them, against {rival_over} under {other}."
        );
    }
    let (goal, unit) = (Objective::WORDS.word(objective), measure(objective, winner).1);
    format!(
        "{scheme} won on {goal} within the limits: {} {unit}, against {} under {other}.",
        grouped(ours),
        grouped(theirs)
    )
}
