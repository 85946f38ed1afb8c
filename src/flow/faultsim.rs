//! `cubepress faultsim`: grades patterns on a netlist.

use std::path::PathBuf;

use serde::Serialize;

use super::ledger::write_list;
use crate::base::Result;
use crate::circuit::Circuit;
use crate::fault::{FaultModel, Model, Patterns, Sight, first_detections};
use crate::formats::{Sink, cubes, read_circuit};

/// A netlist under full scan, and the faults to look for in it.
#[derive(clap::Args)]
pub struct Subject {
    /// A .bench or structural Verilog netlist
    netlist: PathBuf,
    /// The cell library of a mapped netlist; may be repeated
    #[arg(long, value_name = "FILE")]
    liberty: Vec<PathBuf>,
    /// The top module [default: the one that no other instantiates]
    #[arg(long, value_name = "MODULE")]
    top: Option<String>,
    /// The fault model
    #[arg(long, value_name = "MODEL", value_enum, default_value_t)]
    pub faults: FaultModel,
    /// Write every fault with its status and the first pattern that detects it
    #[arg(long, value_name = "FILE")]
    list: Option<PathBuf>,
}

impl Subject {
    pub fn read(&self) -> Result<(Circuit, Model)> {
        let circuit = read_circuit(&self.netlist, &self.liberty, self.top.as_deref())?;
        let model = Model::new(&circuit, self.faults, &[]);
        Ok((circuit, model))
    }

    /// The files that must not be overwritten.
    pub fn files(&self) -> impl Iterator<Item = &PathBuf> {
        self.liberty.iter().chain([&self.netlist])
    }

    pub fn open_list(&self, other: Option<&PathBuf>) -> Result<Option<Sink>> {
        self.list.as_ref().map(|path| Sink::open(path, self.files().chain(other))).transpose()
    }
}

pub enum Stimulus {
    File(PathBuf),
    Random(usize),
}

#[derive(Serialize)]
pub struct Grade {
    pub patterns: usize,
    pub faults: usize,
    pub detected: usize,
}

impl Grade {
    pub fn new(patterns: usize, first: &[Option<usize>]) -> Self {
        Self { patterns, faults: first.len(), detected: first.iter().flatten().count() }
    }
}

pub fn run(subject: &Subject, stimulus: &Stimulus, seed: u64) -> Result<Grade> {
    let (circuit, model) = subject.read()?;
    let given;
    let (patterns, file) = match stimulus {
        Stimulus::Random(count) => (Patterns::Random { count: *count, seed }, None),
        Stimulus::File(path) => {
            given = cubes::read(path, Some(model.logic.columns()))?;
            (Patterns::Given(&given), Some(path))
        }
    };
    let list = subject.open_list(file)?;
    let faults: Vec<_> = model.ids().collect();
    let first = first_detections(&model, &faults, patterns, &Sight::default());
    if let Some(list) = list {
        list.write(|out| write_list(out, (&circuit, &model), &first, |_| "undetected"))?;
    }
    Ok(Grade::new(patterns.count(), &first))
}
