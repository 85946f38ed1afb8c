//! The netlist's part of a build: the design rules before patterns are made, and the inserted
//! design after.

use crate::base::Result;
use crate::config::{Config, CoreInput, Netlist};
use crate::formats::read_netlist;
use crate::scan::{Design, Insertion};

/// Reads a netlist of any kind, and gives what test generation works on.
pub fn prepare(config: &Config, core: &CoreInput, input: &Netlist) -> Result<(Design, Insertion)> {
    let netlist =
        read_netlist(&input.file.path, &core.liberty_paths(), input.top.as_deref(), &config.name)?;
    let wrap = config.scan.wrap.as_ref().map(|wrap| wrap.value);
    Insertion::prepare(netlist, &config.name, wrap, &config.scan.rules)
}
