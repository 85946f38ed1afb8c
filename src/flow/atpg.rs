//! `cubepress atpg`: uncompressed test cubes for a netlist.

use std::path::PathBuf;

use serde::Serialize;

use super::faultsim::NetlistArguments;
use crate::atpg::{Classification, TestGenerator};
use crate::base::{Progress, Result, timed};
use crate::coverage::{Coverage, Mission, classify};
use crate::fault::{FaultModel, FaultStatus, Observability, Stimuli, first_detections};
use crate::formats::FileSink;
use crate::workers::WorkerPool;

#[derive(Serialize)]
pub struct AtpgSummary {
    pub patterns: usize,
    pub fault_model: FaultModel,
    #[serde(flatten)]
    pub coverage: Coverage,
}

pub fn run(
    netlist: &NetlistArguments,
    output: &PathBuf,
    effort: usize,
    seed: u64,
) -> Result<AtpgSummary> {
    let (design, list) = netlist.read()?;
    let circuit = &design.circuit;
    let (sink, list_file) =
        (FileSink::open(output, netlist.files())?, netlist.open_list(Some(output))?);
    let classification =
        timed("classifying faults", || Classification::new(&list, seed, WorkerPool::alone()));
    let progress = Progress::new("generating tests", 1);
    let generator =
        TestGenerator::new(&list, &classification, effort, seed).reporting(Some(&progress));
    let cubes = timed("generating cubes", || generator.cubes(&classification.targets));
    drop(progress);
    // Fault-simulate the final cubes for the coverage, rather than trust ATPG's own fault status.
    // Only the redundant faults of XOR networks are left out, since each would run down a whole chain.
    let all: Vec<_> = list.ids().filter(|&id| !classification.is_redundant[id]).collect();
    let first = first_detections(&list, &all, Stimuli::Given(&cubes), &Observability::default());
    let mission_circuit = design.mission();
    let mission = Mission {
        circuit: mission_circuit.as_ref().unwrap_or(circuit),
        prefix: "",
        is_tested_as_is: mission_circuit.is_none(),
    };
    let untestable_reason = match list.kind {
        FaultModel::Transition => "launch protocol",
        FaultModel::StuckAt if list.has_unknowns() => "unknown value",
        FaultModel::StuckAt => "full scan",
    };
    let table = classify(
        (circuit, &list),
        &FaultStatus::new(&first, &classification.classes),
        &[mission],
        |_, _| untestable_reason,
    );
    sink.write(|out| {
        let (inputs, flops) = (circuit.inputs.len(), circuit.flops.len());
        writeln!(out, "# Columns: {inputs} data inputs, then {flops} flip-flops, in file order")?;
        cubes.iter().try_for_each(|cube| writeln!(out, "{cube}"))
    })?;
    if let Some(list_file) = list_file {
        list_file.write(|out| table.write(out))?;
    }
    Ok(AtpgSummary { patterns: cubes.len(), fault_model: list.kind, coverage: table.coverage() })
}
