//! `cubepress atpg`: uncompressed test cubes for a netlist.

use std::path::PathBuf;

use serde::Serialize;

use super::faultsim::Subject;
use crate::atpg::{Classification, TestGenerator};
use crate::base::Result;
use crate::coverage::{Coverage, Mission, classify};
use crate::fault::{FaultModel, FaultStatus, Observability, Stimuli, first_detections};
use crate::formats::FileSink;

#[derive(Serialize)]
pub struct Generated {
    pub patterns: usize,
    pub fault_model: FaultModel,
    #[serde(flatten)]
    pub coverage: Coverage,
}

pub fn run(subject: &Subject, output: &PathBuf, effort: usize, seed: u64) -> Result<Generated> {
    let (design, list) = subject.read()?;
    let circuit = &design.circuit;
    let (sink, list_file) =
        (FileSink::open(output, subject.files())?, subject.open_list(Some(output))?);
    let classification = Classification::new(&list, seed);
    let cubes =
        TestGenerator::new(&list, &classification, effort, seed).cubes(&classification.targets);
    // The figures come from grading the cubes as written, not from the generator's own books.
    let all: Vec<_> = list.ids().collect();
    let first = first_detections(&list, &all, Stimuli::Given(&cubes), &Observability::default());
    let own = design.mission();
    let mission = Mission {
        circuit: own.as_ref().unwrap_or(circuit),
        prefix: "",
        is_tested_as_is: own.is_none(),
    };
    let hidden_by = match list.kind {
        FaultModel::Transition => "launch protocol",
        FaultModel::StuckAt if list.has_unknowns() => "unknown value",
        FaultModel::StuckAt => "full scan",
    };
    let table = classify(
        (circuit, &list),
        &FaultStatus::new(&first, &classification.classes),
        &[mission],
        |_| hidden_by,
    );
    sink.write(|out| {
        let (inputs, flops) = (circuit.inputs.len(), circuit.flops.len());
        writeln!(out, "# Columns: {inputs} data inputs, then {flops} flip-flops, in file order")?;
        cubes.iter().try_for_each(|cube| writeln!(out, "{cube}"))
    })?;
    if let Some(list_file) = list_file {
        list_file.write(|out| table.write(out))?;
    }
    Ok(Generated { patterns: cubes.len(), fault_model: list.kind, coverage: table.coverage() })
}
