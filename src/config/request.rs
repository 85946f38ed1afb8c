//! What the command line adds to a config.

use std::path::{Path, PathBuf};

use clap::builder::PossibleValuesParser;

use crate::schemes::SCHEMES;

/// What the command line adds to a config, or puts in its place.
#[derive(Clone, Debug, Default, clap::Args)]
pub struct ConfigRequest {
    /// A TOML config; or a cube file, STIL file or netlist, to take with all defaults
    pub config: PathBuf,
    /// The scheme [default: the best]
    #[arg(long, value_name = "S")]
    #[arg(value_parser = PossibleValuesParser::new(SCHEMES.iter().map(|scheme| scheme.name)))]
    pub scheme: Option<String>,
    /// A Liberty file, for the netlist and for --synth; may be repeated
    #[arg(long, value_name = "F")]
    pub liberty: Vec<PathBuf>,
    /// The netlist's top module
    #[arg(long, value_name = "MODULE")]
    pub top: Option<String>,
    /// Cubes in place of the config's: new patterns for the codec of a solved.toml
    #[arg(long, value_name = "F")]
    pub cubes: Option<PathBuf>,
    /// A netlist in place of the config's, such as the inserted one after layout
    #[arg(long, value_name = "F")]
    pub netlist: Option<PathBuf>,
}

/// The folder that a config's paths start from.
pub fn folder_of(config: &Path) -> &Path {
    config.parent().unwrap_or(Path::new(""))
}
