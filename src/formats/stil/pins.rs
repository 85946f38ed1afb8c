//! Infers the role of each signal from the vectors, and assembles the [`ScanTest`].

use itertools::Itertools;

use super::definitions::Definitions;
use super::protocol::{StilCycle, StilPattern, StilPatterns, refuse};
use super::test::{CaptureCycle, GivenCapture, GivenTest, ScanTest};
use crate::base::Result;
use crate::cube::Cube;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum PinRole {
    Clock,
    /// A scan enable, which has this value in shift and the opposite in every capture.
    Enable(bool),
    Constant(bool),
    Input,
    Output,
    Unused,
}

pub fn scan_test(all: &Definitions, found: StilPatterns) -> Result<ScanTest> {
    let shift =
        found.shift.as_ref().filter(|shift| !shift.pulsed.is_empty() && !all.chains.is_empty());
    let (Some(shift), false) = (shift, found.patterns.is_empty()) else {
        let remedy = "it needs ScanStructures, a procedure with a `Shift` block that pulses a clock, and captures between its calls";
        return Err(all.files.error(all.files.top(), "the file holds no scan patterns", remedy));
    };
    check_observed(all, &found.patterns)?;
    let cycles = found.patterns.iter().flat_map(|pattern| &pattern.cycles).collect_vec();
    let roles = roles(all, shift, &cycles)?;
    let with = |role: PinRole| roles.iter().positions(|&each| each == role).collect_vec();
    let [clocks, inputs, outputs] = [PinRole::Clock, PinRole::Input, PinRole::Output].map(with);
    let name = |signal: usize| all.signals.all[signal].name.clone();
    let names = |signals: &[usize]| signals.iter().copied().map(name).collect();
    let pick =
        |cube: &Cube, signals: &[usize]| signals.iter().map(|&signal| cube.get(signal)).collect();
    let cycle = |cycle: &StilCycle| CaptureCycle {
        inputs: pick(&cycle.driven, &inputs),
        outputs: pick(&cycle.expected, &outputs),
        clocks: clocks
            .iter()
            .positions(|clock| cycle.pulsed.contains(clock))
            .map(|bit| 1 << bit)
            .sum(),
    };
    let constant = |(signal, role): (usize, &PinRole)| match role {
        PinRole::Constant(value) => Some((name(signal), *value)),
        _ => None,
    };
    let mut given = GivenTest {
        clocks: names(&clocks),
        constants: roles.iter().enumerate().filter_map(constant).collect(),
        inputs: names(&inputs),
        outputs: names(&outputs),
        in_shift: pick(&shift.driven, &inputs),
        outcomes: Vec::new(),
        notes: notes(all, &found, &roles),
    };
    let split = |StilPattern { load, cycles, response, .. }| {
        (load, GivenCapture { capture_cycles: cycles.iter().map(cycle).collect(), response })
    };
    let cubes;
    (cubes, given.outcomes) = found.patterns.into_iter().map(split).unzip();
    let cells =
        all.chains.iter().flat_map(|chain| &chain.cells).map(|cell| cell.0.clone()).collect();
    Ok(ScanTest { cells, cubes, given })
}

/// Refuses multi-load patterns. In a file with responses, a pattern that compares nothing only sets
/// up the next one, so reordering the patterns would break it.
fn check_observed(all: &Definitions, patterns: &[StilPattern]) -> Result<()> {
    let compares_nothing = |pattern: &StilPattern| {
        pattern.response.care_count() == 0
            && pattern.cycles.iter().all(|c| c.expected.care_count() == 0)
    };
    let Some((first, _)) =
        patterns.iter().tuple_windows().find(|(a, b)| compares_nothing(a) && !compares_nothing(b))
    else {
        return Ok(());
    };
    let message =
        "this pattern compares nothing, and patterns with several loads are not supported";
    Err(all.files.error(first.at, message, "generate the patterns with one load each"))
}

fn roles(all: &Definitions, shift: &StilCycle, cycles: &[&StilCycle]) -> Result<Vec<PinRole>> {
    if let Some(&extra) = shift.pulsed.get(u64::BITS as usize) {
        return Err(refuse(all, shift.at, extra, "exceeds the limit of 64 clocks"));
    }
    for cycle in cycles {
        if let Some(&signal) = cycle.pulsed.iter().find(|signal| !shift.pulsed.contains(signal)) {
            return Err(refuse(
                all,
                cycle.at,
                signal,
                "pulses in capture but not in shift, which is not supported",
            ));
        }
        if let Some(&clock) =
            shift.pulsed.iter().find(|&&clock| cycle.driven.get(clock) == Some(true))
        {
            return Err(refuse(
                all,
                cycle.at,
                clock,
                "is a clock that is held high, which is not supported",
            ));
        }
    }
    let active = cycles.iter().filter(|cycle| cycle.is_active()).collect_vec();
    let role = |signal: usize| {
        let driven = |value| cycles.iter().any(|cycle| cycle.driven.get(signal) == Some(value));
        let compared = cycles.iter().find(|cycle| cycle.expected.get(signal).is_some());
        let in_shift = shift.driven.get(signal);
        let drives = in_shift.is_some() || driven(false) || driven(true);
        Ok(match (compared, in_shift) {
            _ if shift.pulsed.contains(&signal) => PinRole::Clock,
            (Some(cycle), _) if drives => {
                return Err(refuse(
                    all,
                    cycle.at,
                    signal,
                    "is both driven and compared, and bidirectional pins are not supported",
                ));
            }
            (Some(_), _) => PinRole::Output,
            (_, Some(value)) if !driven(!value) => PinRole::Constant(value),
            (_, Some(value)) if active.iter().all(|c| c.driven.get(signal) == Some(!value)) => {
                PinRole::Enable(value)
            }
            _ if drives || all.signals.all[signal].is_input => PinRole::Input,
            _ => PinRole::Unused,
        })
    };
    let mut roles: Vec<_> = (0..all.signals.all.len()).map(role).collect::<Result<_>>()?;
    all.chains.iter().for_each(|chain| {
        (roles[chain.input], roles[chain.output]) = (PinRole::Unused, PinRole::Unused)
    });
    keep_real_enables(all, &mut roles, shift)?;
    Ok(roles)
}

/// In a short file, a data input may behave like a scan enable. Names then tell them apart.
fn keep_real_enables(all: &Definitions, roles: &mut [PinRole], shift: &StilCycle) -> Result<()> {
    let found = roles.iter().positions(|role| matches!(role, PinRole::Enable(_))).collect_vec();
    let declared = all.chains.iter().filter_map(|chain| chain.enable).collect_vec();
    let is_enable = |signal: &usize| {
        let name = all.signals.all[*signal].name.to_lowercase();
        let part =
            |part: &str| ["se", "sen", "scan", "scanen", "scanenable", "shift"].contains(&part);
        match declared.is_empty() {
            true => found.len() == 1 || name.split(|c: char| !c.is_ascii_alphabetic()).any(part),
            false => declared.contains(signal),
        }
    };
    found
        .iter()
        .filter(|signal| !is_enable(signal))
        .for_each(|&signal| roles[signal] = PinRole::Input);
    if found.iter().any(is_enable) {
        return Ok(());
    }
    let message =
        "no pin is a scan enable, at one value in shift and at the other in every capture";
    let remedy = "constrain it off in capture, as launch on shift is not supported, or name it with ScanEnable";
    Err(all.files.error(shift.at, message, remedy))
}

fn notes(all: &Definitions, found: &StilPatterns, roles: &[PinRole]) -> Vec<String> {
    let enables = roles.iter().zip(&all.signals.all).filter_map(|(role, signal)| match role {
        PinRole::Enable(true) => Some(format!("Drive `{}` from scan_en.", signal.name)),
        PinRole::Enable(false) => {
            Some(format!("Drive `{}` from the inverse of scan_en.", signal.name))
        }
        _ => None,
    });
    let counted = [
        (
            found.chain_tests,
            "Chain tests in the STIL file that the build's own chain test replaces",
        ),
        (
            found.on_scan_pins,
            "Capture values on the STIL file's scan pins that are dropped, since the codec's pins replace those",
        ),
        (found.floating, "Outputs that the STIL file expects to float, which are not compared"),
    ];
    let counted =
        counted.iter().filter(|each| each.0 > 0).map(|(count, what)| format!("{what}: {count}."));
    enables.chain(counted).collect()
}
