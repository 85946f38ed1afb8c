//! `cubepress check`: the design rules alone.

use crate::base::{Error, Result, timed};
use crate::config::Config;
use crate::inputs::Inputs;
use crate::report::RuleCheck;

pub fn run(config: &Config, seed: u64) -> Result<RuleCheck> {
    if !config.has_netlist() {
        let message = format!(
            "{} gives no netlist, and only a netlist has design rules",
            config.path.display()
        );
        return Err(Error::new(
            message,
            "name a netlist, or a config that has `netlist` in [input]",
        ));
    }
    let inputs = timed("reading the inputs", || Inputs::read(config, seed))?;
    Ok(RuleCheck::new(config, &inputs))
}
