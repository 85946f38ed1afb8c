//! `cubepress faultsim`: fault-simulates patterns on a netlist.

use std::path::PathBuf;

use serde::Serialize;

use crate::base::Result;
use crate::coverage::classify;
use crate::fault::{FaultList, FaultModel, FaultStatus, Observability, Stimuli, first_detections};
use crate::formats::footprint::NetlistUse;
use crate::formats::{FileSink, FullScan, NetlistFiles, cubes};

/// The arguments that `atpg` and `faultsim` share: a full-scan netlist and its fault model.
#[derive(clap::Args)]
pub struct NetlistArguments {
    /// A structural Verilog, BLIF or .bench netlist
    netlist: PathBuf,
    /// A Liberty file for a mapped netlist; may be repeated
    #[arg(long, value_name = "FILE")]
    liberty: Vec<PathBuf>,
    /// Another Verilog file: stubs, sub-modules, or a cell library with no Liberty; may be repeated
    #[arg(long, value_name = "FILE")]
    verilog: Vec<PathBuf>,
    /// The top module [default: the one that no other instantiates]
    #[arg(long, value_name = "MODULE")]
    top: Option<String>,
    /// The fault model
    #[arg(long, value_name = "MODEL", value_enum, default_value_t)]
    pub faults: FaultModel,
    /// Write the fault list, with each fault's status and the first pattern that detects it
    #[arg(long, value_name = "FILE")]
    list: Option<PathBuf>,
}

impl NetlistArguments {
    /// Reads the netlist for ATPG.
    pub fn read(&self) -> Result<(FullScan, FaultList)> {
        self.read_for(NetlistUse::Atpg)
    }

    fn read_for(&self, purpose: NetlistUse) -> Result<(FullScan, FaultList)> {
        let Self { netlist, verilog, liberty, top, .. } = self;
        let files =
            NetlistFiles { netlist, verilog, liberty, top: top.as_deref(), format_1: false };
        let design = files.read_full_scan(purpose)?;
        let list = FaultList::new(&design.circuit, self.faults, &[]);
        Ok((design, list))
    }

    /// The files that must not be overwritten.
    pub fn files(&self) -> impl Iterator<Item = &PathBuf> {
        self.liberty.iter().chain(&self.verilog).chain([&self.netlist])
    }

    pub fn open_list(&self, other: Option<&PathBuf>) -> Result<Option<FileSink>> {
        self.list.as_ref().map(|path| FileSink::open(path, self.files().chain(other))).transpose()
    }
}

pub enum PatternSource {
    File(PathBuf),
    Random(usize),
}

#[derive(Serialize)]
pub struct Grade {
    pub patterns: usize,
    pub fault_model: FaultModel,
    pub faults: usize,
    pub detected: usize,
}

pub fn run(arguments: &NetlistArguments, stimulus: &PatternSource, seed: u64) -> Result<Grade> {
    let purpose = match arguments.list {
        Some(_) => NetlistUse::FaultListing,
        None => NetlistUse::FaultSimulation,
    };
    let (design, list) = arguments.read_for(purpose)?;
    let given;
    let (patterns, file) = match stimulus {
        PatternSource::Random(count) => (Stimuli::Random { count: *count, seed }, None),
        PatternSource::File(path) => {
            given = cubes::read(path, Some(list.logic.columns()))?;
            (Stimuli::Given(&given), Some(path))
        }
    };
    let list_file = arguments.open_list(file)?;
    let faults: Vec<_> = list.ids().collect();
    let first = first_detections(&list, &faults, patterns, &Observability::default());
    if let Some(list_file) = list_file {
        list_file.write(|out| {
            classify((&design.circuit, &list), &FaultStatus::new(&first, &[]), &[], |_, _| "")
                .write(out)
        })?;
    }
    let detected = first.iter().flatten().count();
    Ok(Grade { patterns: patterns.count(), fault_model: list.kind, faults: first.len(), detected })
}
