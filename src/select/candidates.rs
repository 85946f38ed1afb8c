//! Runs the solver of every allowed scheme, and keeps the codecs that are within the limits.

use itertools::Itertools;
use rayon::prelude::*;

use super::aliasing::{Aliasing, avoid_aliasing};
use super::limits::limits;
use super::pruning::{prunes, screen};
use crate::atpg::{single_fault_cubes, sparse_cubes};
use crate::base::{Error, Problem, Progress, Result, timed};
use crate::codec::Codec;
use crate::config::Config;
use crate::cost::{AREA_PRICE, Limit, Limits, Objective};
use crate::cube::Cube;
use crate::dft::{Insertion, MAX_CHAINS, MAX_PINS, Order};
use crate::formats::settings::Given;
use crate::generate::TestSetup;
use crate::schemes::{Candidate, Core, PLAIN, Prices, Solver, Task};
use crate::shell::{AreaLimit, CompactorKeys, CompactorKind};

/// The number of single-fault cubes that are sampled to stand in for a core's compacted cubes. In
/// the sweep, twice as many saved 11% of shift-in toggles, just beyond the noise; half was within
/// it.
const SPARSE_SAMPLES: usize = 200;

pub struct FeasibleCodec {
    pub codec: Codec,
    /// The solver's estimate of the stimulus bits.
    pub bits: usize,
    /// Whether that estimate is for single-fault cubes, and not for compacted ones.
    pub sparse: bool,
    /// It is known once the compactor has been chosen.
    pub aliasing: Aliasing,
}

/// Returns at least one codec. `wants_choice` adds some that trade volume for time, power or area.
pub fn feasible_codecs(setup: TestSetup, wants_choice: bool) -> Result<Vec<FeasibleCodec>> {
    codecs_within(setup, area_limit(setup), None, wants_choice)
}

/// The best codecs with contiguous chains, which keep the bits of a word out of one slice, and that
/// stay `spare_ge` below the area limit, which can leave room for a MISR. Both lessen aliasing.
pub fn contiguous_codecs(setup: TestSetup, spare_ge: f64) -> Vec<FeasibleCodec> {
    let area = area_limit(setup);
    let area = AreaLimit { max_ge: area.max_ge - spare_ge, ..area };
    let codecs = codecs_within(setup, area, Some(Order::Contiguous), false);
    codecs.into_iter().flatten().filter(|it| it.codec.scheme != PLAIN).collect()
}

/// `order` applies if the config gives none.
fn codecs_within(
    setup: TestSetup,
    area: AreaLimit,
    order: Option<Order>,
    wants_choice: bool,
) -> Result<Vec<FeasibleCodec>> {
    let TestSetup { config, inputs, .. } = setup;
    let limits = limits(config, inputs);
    let (cell_clocks, sparse_core) = (setup.cell_clocks(), sparse_core(setup));
    let copies = inputs.only_insertion().map_or(Vec::new(), Insertion::identical_instances);
    let usual = task(setup, limits, &area, cell_clocks.as_deref(), wants_choice);
    let order = usual.order.clone().or(order.map(Given::unplaced));
    let dense = Task { copies: &copies, order, ..usual };
    let sparse = sparse_core.as_ref().map(|core| Task {
        cores: std::slice::from_ref(core),
        cubes: &core.cubes,
        ..dense.clone()
    });
    // In a large design, the cubes of a fault sample say little about the loads of the whole test.
    let skips_dense = sparse.is_some() && dense.prices.is_some() && prunes(setup);
    let tasks = [dense].into_iter().filter(|_| !skips_dense).chain(sparse).collect_vec();
    let mut solvers = config.codec.solvers.iter().collect_vec();
    if solvers.len() > 1 && prunes(setup) {
        solvers = timed("screening the schemes", || screen(setup, solvers, &tasks));
    }
    let progress = Progress::new("solving", solvers.len());
    let solve = |(scheme, solver): &(&'static str, Box<dyn Solver>)| {
        let cubes = sample_single_faults(setup, solver.single_fault_cubes(&tasks[0]));
        let solve = |(index, task): (usize, &Task)| {
            (*scheme, index > 0, solver.solve(&Task { single_fault_cubes: &cubes, ..task.clone() }))
        };
        let solved: Vec<_> = tasks.par_iter().enumerate().map(solve).collect();
        progress.advance(1);
        solved
    };
    let solved: Vec<_> =
        timed("solving", || solvers.into_par_iter().flat_map_iter(solve).collect());
    let (mut feasible, mut refusal, mut least) = (Vec::<FeasibleCodec>::new(), None, f64::INFINITY);
    for (scheme, sparse, candidates) in solved {
        let candidates = candidates.map_err(|error| _ = refusal.get_or_insert(error));
        for Candidate { decompressor, bits } in candidates.unwrap_or_default() {
            let same = |other: &FeasibleCodec| {
                other.codec.scheme == scheme
                    && other.codec.decompressor.settings() == decompressor.settings()
            };
            // With a chain on each channel, a codec is only a costly way to plain scan.
            let wiring = decompressor.wiring();
            let is_idle = (tasks[0].prices.is_some() && !config.codec.narrowed && scheme != PLAIN)
                && wiring.compactor_inputs().len() <= wiring.channels;
            if is_idle || sparse && feasible.iter().any(same) {
                continue;
            }
            match Codec::new(scheme, decompressor, &area.compactor) {
                Ok(codec) => {
                    let ge = codec.area(area.hold).total_ge();
                    least = least.min(ge);
                    // A default limit never leaves a design without scan.
                    let is_exempt =
                        scheme == PLAIN && limits.max_area_ge.is_some_and(|it| !it.given);
                    feasible.extend((ge <= area.max_ge || is_exempt).then_some(FeasibleCodec {
                        codec,
                        bits,
                        sparse,
                        aliasing: Aliasing::default(),
                    }));
                }
                Err(error) => drop(refusal.get_or_insert(error)),
            }
        }
    }
    match refusal {
        _ if !feasible.is_empty() => Ok(feasible),
        Some(refusal) if least.is_infinite() => Err(refusal),
        _ => Err(too_large(setup, area.max_ge, least)),
    }
}

/// Plain scan, unless the parameters that the user gave rule it out.
pub fn plain_codec(setup: TestSetup) -> Option<Codec> {
    let (area, cell_clocks) = (area_limit(setup), setup.cell_clocks());
    let task =
        task(setup, limits(setup.config, setup.inputs), &area, cell_clocks.as_deref(), false);
    let (_, solver) = setup.config.codec.solvers.iter().find(|(scheme, _)| *scheme == PLAIN)?;
    let candidates = solver.solve(&task).ok()?;
    Codec::new(PLAIN, candidates.into_iter().next()?.decompressor, &area.compactor).ok()
}

/// Gives each codec the compactor that aliases least.
pub fn with_best_compactors(setup: TestSetup, codecs: Vec<FeasibleCodec>) -> Vec<FeasibleCodec> {
    let area = area_limit(setup);
    let improve = |mut it: FeasibleCodec| {
        it.aliasing = avoid_aliasing(&mut it.codec, setup, &area);
        it
    };
    codecs.into_par_iter().with_max_len(1).map(improve).collect()
}

fn area_limit(setup: TestSetup) -> AreaLimit {
    let TestSetup { config, inputs, .. } = setup;
    // Behind a MISR that the config asks for, the at-speed patterns are applied in bypass.
    let has_misr = config.compactor.kind.as_deref() == Some(&CompactorKind::Misr);
    let slow_path: Option<String> =
        (setup.has_slow_paths() && !has_misr).then(|| "a false or multicycle path".into());
    let unmasked = setup.with_optional_mask().is_some() && !setup.masks_slow_paths;
    AreaLimit {
        max_ge: limits(config, inputs).max_area_ge.map_or(f64::INFINITY, |limit| limit.value),
        hold: setup.hold_logic(),
        compactor: CompactorKeys {
            unknowns: inputs.unknowns().or(slow_path),
            mask: config.compactor.mask.clone().or(unmasked.then(|| Given::unplaced(false))),
            given_unknowns: inputs.has_given_unknowns(),
            always_masks: config.format < 3,
            ..config.compactor.clone()
        },
    }
}

fn task<'a>(
    setup: TestSetup<'a>,
    limits: Limits,
    area: &'a AreaLimit,
    cell_clocks: Option<&'a [usize]>,
    wants_choice: bool,
) -> Task<'a> {
    let Config { scan, codec, power, solve, .. } = setup.config;
    let limit = |limit: Limit<usize>, given: &Option<Given<usize>>, most: usize| Given {
        value: limit.value.min(most),
        place: given.as_ref().and_then(|given| given.place.clone()),
    };
    let (prices, cell_order) = (prices(setup), setup.inputs.cell_order.as_deref());
    Task {
        cells: setup.inputs.cell_names.len(),
        cores: &setup.cubes.cores,
        cubes: &setup.cubes.joined,
        samples: setup.inputs.needs_atpg(),
        single_fault_cubes: &[],
        cell_clocks,
        cell_order,
        copies: &[],
        chains: scan.chains.clone(),
        order: scan.order.clone().or(cell_order.map(|_| Given::unplaced(Order::Placement))),
        channels: codec.channels.clone(),
        max_chains: limit(limits.max_chains, &solve.max_chains, MAX_CHAINS),
        max_channels: limit(limits.max_channels, &solve.max_channels, MAX_PINS),
        area_limit: (limits.max_area_ge.is_some() || prices.is_some()).then_some(area),
        shift_limit: power.limits().shift,
        wants_choice,
        is_screening: false,
        prices,
        format: setup.config.format,
        fill: *power.fill,
        seed: setup.seed,
    }
}

fn prices(setup: TestSetup) -> Option<Prices> {
    (setup.config.solve.objective == Objective::TesterBits).then(|| Prices {
        // Each stimulus bit brings a response bit with it.
        pattern_bits: setup.dut().map_or(0, |dut| dut.pin_bits_per_pattern() / 2),
        per_ge: AREA_PRICE / setup.design_ge(),
    })
}

fn sample_single_faults(setup: TestSetup, count: usize) -> Vec<Cube> {
    let dut = setup.dut().filter(|_| count > 0 && setup.inputs.needs_atpg());
    dut.map_or(Vec::new(), |dut| single_fault_cubes(dut, count))
}

/// The design's only core, with sparse cubes in place of its own. Where every care bit costs
/// tester bits, ATPG makes cubes that are more like these than like compacted ones.
fn sparse_core(setup: TestSetup) -> Option<Core> {
    let [core] = &setup.cubes.cores[..] else { return None };
    let dut = setup.dut().filter(|_| setup.inputs.needs_atpg())?;
    let cubes = sparse_cubes(dut, SPARSE_SAMPLES, prices(setup).map_or(0, |it| it.pattern_bits));
    (!cubes.is_empty()).then(|| Core { cubes: cubes.into(), ..core.clone() })
}

fn too_large(setup: TestSetup, most: f64, least: f64) -> Error {
    let solve = &setup.config.solve;
    let in_ge = solve.max_area_ge.as_ref().filter(|limit| limit.value == most);
    let (key, limit, unit, needed, enough) = match (in_ge, &solve.max_area_percent) {
        (None, Some(limit)) => {
            let percent = (1e3 * least / setup.design_ge()).ceil() / 10.0;
            ("max_area_percent", Some(limit), "%", percent, percent)
        }
        _ => ("max_area_ge", in_ge, " GE", least, least.ceil()),
    };
    let most = limit.map_or(most, |limit| limit.value);
    let message = format!(
        "`{key}` is too small: it is {most}, and the smallest codec takes {needed:.1}{unit}"
    );
    let remedy = format!("set `{key} = {enough}` in [solve], or ask for fewer chains");
    Problem::new(message, remedy).at(limit.and_then(|limit| limit.place.clone())).into()
}
