//! Encodes cubes: chooses the pace of each, and which loads carry the ring state into the next.

use std::collections::VecDeque;

use rayon::prelude::*;

use super::design::{CareBit, Linear};
use super::fill::fill;
use super::pace::Schedule;
use super::plan::{LoadPlan, Pending};
use super::zones::ZoneMask;
use crate::base::seeded;
use crate::cube::Cube;
use crate::schemes::fill::Fill;
use crate::schemes::load::Encoded;

const TOO_DENSE: &str = "its care bits are too dense for the ring";

/// Ring stages kept spare under carry, so that pending equations seldom contradict one another. In
/// the sweep, half and twice gave the same stimulus, with 20% and 15% more shift toggles.
const MARGIN: usize = 8;

pub fn encode(design: &Linear, cubes: &[Cube], kind: Fill, seed: u64) -> Vec<Encoded> {
    let cubes: Vec<_> = cubes.iter().collect();
    let (run, others) = carried_run(design, &cubes);
    let mut state = 0;
    let in_run = |(cube, plan): (usize, LoadPlan)| {
        let (load, states) =
            fill(design, &plan, state, (kind, &[]), &mut seeded(seed, cube as u64));
        state = states[states.len() - 1];
        Encoded { cube, load: Ok(load) }
    };
    let independent = |cube: usize| {
        let care = design.sorted_care(cubes[cube].care_bits());
        let all_zones = matches!(kind, Fill::Random | Fill::One) && design.zones.count > 0;
        let plan = all_zones.then(|| fixed_rate_plan(design, ZoneMask::MAX, &care)).flatten();
        let plan = plan.or_else(|| shortest_plan(design, &care)).ok_or(TOO_DENSE);
        let random = &mut seeded(seed, cube as u64);
        Encoded { cube, load: plan.map(|plan| fill(design, &plan, 0, (kind, &[]), random).0) }
    };
    let mut encoded: Vec<_> = run.into_iter().map(in_run).collect();
    encoded.par_extend(others.into_par_iter().map(independent));
    encoded
}

/// The bits of each cube's load, in no particular order, or `None` where it needs bypass.
pub fn costs(design: &Linear, cubes: &[&Cube]) -> Vec<Option<usize>> {
    let (run, others) = carried_run(design, cubes);
    let bits = |plan: &LoadPlan| design.bits(&plan.schedule, plan.rounds);
    let mut costs: Vec<_> = run.iter().map(|(_, plan)| Some(bits(plan))).collect();
    let cost = |cube: usize| {
        shortest_plan(design, &design.sorted_care(cubes[cube].care_bits())).as_ref().map(bits)
    };
    costs.par_extend(others.into_par_iter().map(cost));
    costs
}

/// The plan of the shortest load that starts from a cleared ring.
pub fn shortest_plan(design: &Linear, care: &[CareBit]) -> Option<LoadPlan> {
    if design.warmup.is_some() {
        let ones = care.iter().filter(|bit| bit.1);
        return fixed_rate_plan(design, ones.fold(0, |open, bit| open | design.zone(bit.0)), care);
    }
    shortest_plan_from(design, care, 0)
}

/// The same at an adaptive rate, and at the pace `fastest` or a slower one.
pub fn shortest_plan_from(design: &Linear, care: &[CareBit], fastest: usize) -> Option<LoadPlan> {
    let at = |pace| LoadPlan::from_empty(design, design.schedule(pace), care);
    let paces = design.clearing_paces();
    let (mut pace, mut stride) = (fastest_pace(design, care).max(fastest), 1);
    let mut plan = loop {
        match at(pace) {
            Some(plan) => break plan,
            None if pace == paces.end - 1 => return None,
            None => (pace, stride) = ((pace + stride).min(paces.end - 1), 2 * stride),
        }
    };
    // The fastest pace wastes the fewest bits, but the next may need less warm-up.
    let bits = |plan: &LoadPlan| design.bits(&plan.schedule, plan.rounds);
    if paces.contains(&(pace + 1)) && design.bits(&design.schedule(pace + 1), 0) < bits(&plan) {
        plan = at(pace + 1).filter(|slower| bits(slower) <= bits(&plan)).unwrap_or(plan);
    }
    Some(plan)
}

/// The fastest pace at which the ring has a stage for each pending equation.
fn fastest_pace(design: &Linear, care: &[CareBit]) -> usize {
    let paces = design.clearing_paces();
    let (mut pace, mut too_fast) = (paces.end - 1, paces.start);
    while too_fast < pace {
        let middle = too_fast.midpoint(pace);
        if peak_pending(design, &design.schedule(middle), care) <= design.ring.length() {
            pace = middle;
        } else {
            too_fast = middle + 1;
        }
    }
    pace
}

/// The plan with exactly the warm-up of the fixed rate, or `None` if that is too short.
fn fixed_rate_plan(design: &Linear, open: ZoneMask, care: &[CareBit]) -> Option<LoadPlan> {
    let (warmup, open) =
        (design.warmup?, if design.zones.count > 0 { open } else { ZoneMask::MAX });
    let mut plan = LoadPlan::from_empty(design, design.schedule(0).opening(open), care)?;
    plan.warm_up_while(&design.ring, |plan| plan.rounds < warmup);
    (plan.rounds == warmup).then_some(plan)
}

/// The most equations that are pending at once, assuming that every tester bit solves one.
fn peak_pending(design: &Linear, schedule: &Schedule, care: &[CareBit]) -> usize {
    let (mut pending, mut cycle) = (0usize, 0);
    let add_slice = |slice: &[CareBit]| {
        let due = schedule.after(slice[0].0.slice as usize);
        pending = pending.saturating_sub((due - cycle) * design.wiring.channels) + slice.len();
        cycle = due;
        pending
    };
    care.chunk_by(|a, b| a.0.slice == b.0.slice).map(add_slice).max().unwrap_or(0)
}

/// Plans the loads that follow reset at pace 0, each starting from the ring state that the previous
/// one left. Also returns the cubes that are not in this run.
///
/// The run is planned backwards. A load hands its pending equations to the load before, and adds
/// only enough warm-up to leave room for that load's cube, so almost no tester bit is wasted.
fn carried_run(design: &Linear, cubes: &[&Cube]) -> (Vec<(usize, LoadPlan)>, Vec<usize>) {
    if !design.carry {
        return (Vec::new(), (0..cubes.len()).collect());
    }
    let (ring, schedule) = (&design.ring, design.schedule(0));
    let care = |cube: usize| design.sorted_care(cubes[cube].care_bits());
    let peak = |cube| (peak_pending(design, &schedule, &care(cube)), cube);
    let mut peaks: Vec<_> = (0..cubes.len()).into_par_iter().map(peak).collect();
    peaks.sort_unstable();
    let dense = peaks.split_off(peaks.partition_point(|&(peak, _)| peak <= ring.length()));
    let mut others: Vec<_> = dense.into_iter().map(|(_, cube)| cube).collect();

    let (mut waiting, mut run) = (VecDeque::from(peaks), Vec::<(usize, LoadPlan)>::new());
    let room = |peak: usize| ring.length().saturating_sub(peak + MARGIN);
    loop {
        // Sparse cubes have spare bits that solve pending equations, and dense cubes add more.
        let many_pending =
            run.last().is_some_and(|(_, later)| later.pending.len() > ring.length() / 4);
        let next = if many_pending { waiting.pop_front() } else { waiting.pop_back() };
        let Some((peak, cube)) = next else { break };
        let care = care(cube);
        let leaving = |most: usize| {
            let pending = run.last_mut().map_or(Pending::new(), |(_, later)| {
                later.warm_up_while(ring, |plan| plan.pending.len() > most);
                later.pending.clone()
            });
            LoadPlan::new(design, schedule, &care, pending)
        };
        match [room(peak), 0].into_iter().find_map(leaving) {
            Some(plan) => run.push((cube, plan)),
            None => others.push(cube),
        }
    }
    run.reverse();
    if let Some((_, first)) = run.first_mut() {
        first.warm_up_while(ring, LoadPlan::needs_state);
    }
    others.sort_unstable();
    (run, others)
}
