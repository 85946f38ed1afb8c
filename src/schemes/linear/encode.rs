//! Cubes to loads: the pace of each, and which of them lean on the one before.

use std::collections::VecDeque;

use rayon::prelude::*;

use super::design::Linear;
use super::fill::fill;
use super::pace::Schedule;
use super::plan::{Debt, LoadPlan};
use super::rows::CareBit;
use super::zones::Open;
use crate::base::seeded;
use crate::cube::Cube;
use crate::schemes::fill::Fill;
use crate::schemes::load::Encoded;

const TOO_DENSE: &str = "its care bits are too dense for the ring";

/// Equations kept back from the ring's length, so that a debt seldom contradicts itself.
const MARGIN: usize = 8;

pub fn encode(design: &Linear, cubes: &[Cube], how: Fill, seed: u64) -> Vec<Encoded> {
    let cubes: Vec<_> = cubes.iter().collect();
    let (run, others) = carried_run(design, &cubes);
    let mut state = 0;
    let in_run = |(cube, plan): (usize, LoadPlan)| {
        let (load, states) = fill(design, &plan, state, (how, &[]), &mut seeded(seed, cube as u64));
        state = states[states.len() - 1];
        Encoded { cube, load: Ok(load) }
    };
    let on_its_own = |cube: usize| {
        let needs = design.needs(cubes[cube].care_bits());
        let wide = matches!(how, Fill::Random | Fill::One) && design.zones.count > 0;
        let plan = wide.then(|| warmed(design, Open::MAX, &needs)).flatten();
        let plan = plan.or_else(|| alone(design, &needs)).ok_or(TOO_DENSE);
        let random = &mut seeded(seed, cube as u64);
        Encoded { cube, load: plan.map(|plan| fill(design, &plan, 0, (how, &[]), random).0) }
    };
    let mut encoded: Vec<_> = run.into_iter().map(in_run).collect();
    encoded.par_extend(others.into_par_iter().map(on_its_own));
    encoded
}

/// The bits of each cube's load, in no order, or `None` where it needs bypass.
pub fn costs(design: &Linear, cubes: &[&Cube]) -> Vec<Option<usize>> {
    let (run, others) = carried_run(design, cubes);
    let bits = |plan: &LoadPlan| design.bits(&plan.schedule, plan.rounds);
    let mut costs: Vec<_> = run.iter().map(|(_, plan)| Some(bits(plan))).collect();
    let cost =
        |cube: usize| alone(design, &design.needs(cubes[cube].care_bits())).as_ref().map(bits);
    costs.par_extend(others.into_par_iter().map(cost));
    costs
}

/// The shortest load that starts from an empty ring.
pub fn alone(design: &Linear, needs: &[CareBit]) -> Option<LoadPlan> {
    if design.warmup.is_some() {
        let ones = needs.iter().filter(|need| need.1);
        return warmed(design, ones.fold(0, |open, need| open | design.zone(need.0)), needs);
    }
    let at = |pace| LoadPlan::from_empty(design, design.schedule(pace), needs);
    let paces = design.clearing_paces();
    let (mut pace, mut too_fast, mut stride) = (paces.end - 1, paces.start, 1);
    while too_fast < pace {
        let middle = too_fast.midpoint(pace);
        if peak_debt(design, &design.schedule(middle), needs) <= design.ring.length() {
            pace = middle;
        } else {
            too_fast = middle + 1;
        }
    }
    let mut plan = loop {
        match at(pace) {
            Some(plan) => break plan,
            None if pace == paces.end - 1 => return None,
            None => (pace, stride) = ((pace + stride).min(paces.end - 1), 2 * stride),
        }
    };
    // The fastest pace leaves the fewest bits free, but the next may end on a luckier round.
    let bits = |plan: &LoadPlan| design.bits(&plan.schedule, plan.rounds);
    if paces.contains(&(pace + 1)) && design.bits(&design.schedule(pace + 1), 0) < bits(&plan) {
        plan = at(pace + 1).filter(|slower| bits(slower) <= bits(&plan)).unwrap_or(plan);
    }
    Some(plan)
}

/// The load with just the warm-up that a fixed rate has, if that is enough.
fn warmed(design: &Linear, open: Open, needs: &[CareBit]) -> Option<LoadPlan> {
    let (warmup, open) = (design.warmup?, if design.zones.count > 0 { open } else { Open::MAX });
    let mut plan = LoadPlan::from_empty(design, design.schedule(0).opening(open), needs)?;
    plan.warm_up_while(&design.ring, |plan| plan.rounds < warmup);
    (plan.rounds == warmup).then_some(plan)
}

/// The most equations that the ring would owe at once, if every tester bit paid one.
fn peak_debt(design: &Linear, schedule: &Schedule, needs: &[CareBit]) -> usize {
    let (mut debt, mut cycle) = (0usize, 0);
    let owe = |slice: &[CareBit]| {
        let due = schedule.after(slice[0].0.slice as usize);
        debt = debt.saturating_sub((due - cycle) * design.wiring.channels) + slice.len();
        cycle = due;
        debt
    };
    needs.chunk_by(|a, b| a.0.slice == b.0.slice).map(owe).max().unwrap_or(0)
}

/// The loads that follow reset at pace 0, each of which takes over the ring from the one before,
/// and the cubes that are left.
///
/// The run is planned from its end. A load's debt passes to the load before it, and only as much
/// is paid in warm-up as makes room for that one's cube, so hardly a tester bit is left free.
fn carried_run(design: &Linear, cubes: &[&Cube]) -> (Vec<(usize, LoadPlan)>, Vec<usize>) {
    if !design.carry {
        return (Vec::new(), (0..cubes.len()).collect());
    }
    let (ring, schedule) = (&design.ring, design.schedule(0));
    let needs = |cube: usize| design.needs(cubes[cube].care_bits());
    let peak = |cube| (peak_debt(design, &schedule, &needs(cube)), cube);
    let mut peaks: Vec<_> = (0..cubes.len()).into_par_iter().map(peak).collect();
    peaks.sort_unstable();
    let dense = peaks.split_off(peaks.partition_point(|&(peak, _)| peak <= ring.length()));
    let mut others: Vec<_> = dense.into_iter().map(|(_, cube)| cube).collect();

    let (mut waiting, mut run) = (VecDeque::from(peaks), Vec::<(usize, LoadPlan)>::new());
    let room = |peak: usize| ring.length().saturating_sub(peak + MARGIN);
    loop {
        // Sparse cubes have bits to spare for a debt, and dense ones run it up again.
        let owes_much = run.last().is_some_and(|(_, later)| later.debt.len() > ring.length() / 4);
        let next = if owes_much { waiting.pop_front() } else { waiting.pop_back() };
        let Some((peak, cube)) = next else { break };
        let needs = needs(cube);
        let leaving = |most: usize| {
            let debt = run.last_mut().map_or(Debt::new(), |(_, later)| {
                later.warm_up_while(ring, |plan| plan.debt.len() > most);
                later.debt.clone()
            });
            LoadPlan::new(design, schedule, &needs, debt)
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
