//! `cubepress atpg`: uncompressed test cubes for a netlist.

use std::path::PathBuf;

use serde::Serialize;

use super::faultsim::{Grade, Subject};
use super::ledger::write_list;
use crate::atpg::{Class, Generator, Survey};
use crate::base::Result;
use crate::fault::{Patterns, Sight, first_detections};
use crate::formats::Sink;

#[derive(Serialize)]
pub struct Generated {
    #[serde(flatten)]
    pub grade: Grade,
    pub untestable: usize,
    pub aborted: usize,
}

pub fn run(subject: &Subject, output: &PathBuf, effort: usize, seed: u64) -> Result<Generated> {
    let (circuit, model) = subject.read()?;
    let (sink, list) = (Sink::open(output, subject.files())?, subject.open_list(Some(output))?);
    let survey = Survey::new(&model, seed);
    let cubes = Generator::new(&model, &survey, effort, seed).cubes(&survey.targets);
    // The figures come from grading the cubes as written, not from the generator's own books.
    let all: Vec<_> = model.ids().collect();
    let first = first_detections(&model, &all, Patterns::Given(&cubes), &Sight::default());
    let proved = |fault: usize| survey.classes[fault] == Class::Untestable;
    sink.write(|out| {
        let (inputs, flops) = (circuit.inputs.len(), circuit.flops.len());
        writeln!(out, "# Columns: {inputs} data inputs, then {flops} flip-flops, in file order")?;
        cubes.iter().try_for_each(|cube| writeln!(out, "{cube}"))
    })?;
    if let Some(list) = list {
        let missed = |fault| if proved(fault) { "untestable" } else { "aborted" };
        list.write(|out| write_list(out, (&circuit, &model), &first, missed))?;
    }
    let grade = Grade::new(cubes.len(), &first);
    let untestable = (0..first.len()).filter(|&f| first[f].is_none() && proved(f)).count();
    Ok(Generated { aborted: grade.faults - grade.detected - untestable, untestable, grade })
}
