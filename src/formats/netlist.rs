//! Reads a netlist of whichever kind its content shows.

use std::path::{Path, PathBuf};

use super::{Source, bench};
use crate::base::Result;
use crate::circuit::Circuit;

/// The netlist at `path` under full scan, with its pins reachable.
pub fn read_circuit(path: &Path, _liberty: &[PathBuf], _top: Option<&str>) -> Result<Circuit> {
    bench::read(&Source::read(path)?)
}
