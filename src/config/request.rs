//! The command-line arguments that name a config and override its keys.

use std::path::{Path, PathBuf};

use clap::builder::PossibleValuesParser;

use crate::fault::FaultModel;
use crate::schemes::SCHEMES;

/// The config's path, and the options that override its keys.
#[derive(Clone, Debug, Default, clap::Args)]
pub struct ConfigRequest {
    /// A TOML config; or a cube file, STIL file or netlist, which is built with all defaults
    pub config: PathBuf,
    /// The compression scheme [default: the best for the objective]
    #[arg(long, value_name = "S")]
    #[arg(value_parser = PossibleValuesParser::new(SCHEMES.iter().map(|scheme| scheme.name)))]
    pub scheme: Option<String>,
    /// A Liberty file, for the netlist and for --synth; may be repeated
    #[arg(long, value_name = "F")]
    pub liberty: Vec<PathBuf>,
    /// Another Verilog file: stubs, sub-modules, or a cell library with no Liberty; may be repeated
    #[arg(long, value_name = "F")]
    pub verilog: Vec<PathBuf>,
    /// The netlist's top module
    #[arg(long, value_name = "MODULE")]
    pub top: Option<String>,
    /// Use these cubes instead of the config's, to make new patterns for the codec of a solved.toml
    #[arg(long, value_name = "F")]
    pub cubes: Option<PathBuf>,
    /// Use this netlist instead of the config's, such as the inserted netlist after layout
    #[arg(long, value_name = "F")]
    pub netlist: Option<PathBuf>,
    /// The netlist's placement, which the chains then follow
    #[arg(long, value_name = "F")]
    pub def: Option<PathBuf>,
    /// The design's SDC, whose false and multicycle paths the at-speed patterns avoid
    #[arg(long, value_name = "F")]
    pub sdc: Option<PathBuf>,
    /// The fault model for a netlist; `transition,stuck-at` puts both in one program
    #[arg(long, value_name = "MODEL", value_enum, value_delimiter = ',')]
    pub faults: Vec<FaultModel>,
}

/// The folder to which a config's paths are relative.
pub fn folder_of(config: &Path) -> &Path {
    config.parent().unwrap_or(Path::new(""))
}
