//! `cubepress atpg`: uncompressed test cubes for a netlist.

use std::path::PathBuf;

use serde::Serialize;

use crate::atpg::{Generator, Survey};
use crate::base::Result;
use crate::coverage::{Coverage, Mission, classify};
use crate::fault::{FaultModel, Patterns, Sight, first_detections};
use crate::formats::Sink;
use super::faultsim::Subject;

#[derive(Serialize)]
pub struct Generated {
    pub patterns: usize,
    pub fault_model: FaultModel,
    #[serde(flatten)]
    pub coverage: Coverage,
}

pub fn run(subject: &Subject, output: &PathBuf, effort: usize, seed: u64) -> Result<Generated> {
    let (design, model) = subject.read()?;
    let circuit = &design.circuit;
    let (sink, list) = (Sink::open(output, subject.files())?, subject.open_list(Some(output))?);
    let survey = Survey::new(&model, seed);
    let cubes = Generator::new(&model, &survey, effort, seed).cubes(&survey.targets);
    // The figures come from grading the cubes as written, not from the generator's own books.
    let all: Vec<_> = model.ids().collect();
    let first = first_detections(&model, &all, Patterns::Given(&cubes), &Sight::default());
    let own = design.mission();
    let mission = Mission {
        circuit: own.as_ref().unwrap_or(circuit),
        prefix: "",
        is_tested_as_is: own.is_none(),
    };
    let hidden_by = match model.kind {
        FaultModel::Transition => "launch protocol",
        FaultModel::StuckAt if model.has_unknowns() => "unknown value",
        FaultModel::StuckAt => "full scan",
    };
    let table =
        classify((circuit, &model), &first, Some(&survey.classes), &[mission], |_| hidden_by);
    sink.write(|out| {
        let (inputs, flops) = (circuit.inputs.len(), circuit.flops.len());
        writeln!(out, "# Columns: {inputs} data inputs, then {flops} flip-flops, in file order")?;
        cubes.iter().try_for_each(|cube| writeln!(out, "{cube}"))
    })?;
    if let Some(list) = list {
        list.write(|out| table.write(out))?;
    }
    Ok(Generated { patterns: cubes.len(), fault_model: model.kind, coverage: table.coverage() })
}
