//! The arguments and the summary of `check`.

use super::common::{CommandOutcome, Common};
use crate::base::Result;
use crate::config::{Config, ConfigRequest};
use crate::flow::check;

pub fn run(request: &ConfigRequest, common: &Common) -> Result<CommandOutcome> {
    let check = check::run(&Config::read(request)?, common.seed)?;
    Ok(CommandOutcome { passed: check.passed(), ..CommandOutcome::new(check.to_string(), &check) })
}
