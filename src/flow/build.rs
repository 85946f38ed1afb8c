//! `build`: solve, encode, write.

use std::path::Path;

use super::choose::{Contest, Winner};
use super::output::Output;
use super::workload::Workload;
use super::write::Writer;
use crate::base::{Problem, Result, warn};
use crate::config::Config;
use crate::emit::scan_map;
use crate::report::Report;

pub fn run(config: &Config, folder: &Path, seed: u64) -> Result<Report> {
    Output::check(folder)?;
    let workload = Workload::read(config, seed)?;
    let contest = Contest::new(config, &workload, seed);
    let Winner { codec, choice } = contest.winner()?;
    let made = contest.program(&codec, config.atpg.effort);

    let mut writer =
        Writer { output: Output::open(folder)?, config, codec: &codec, program: &made.program };
    writer.modules("rtl", codec.rtl(&config.name))?;
    let figures = writer.patterns()?;
    let chain_cycles = writer.chain_test()?;
    let benches = vec![writer.testbench(figures.cycles, chain_cycles)?];
    writer.benches(benches)?;

    let report = Report { choice, ..contest.report(&codec, &made, &figures) };
    let mut output = writer.output;
    output.write("scan_map.json", scan_map(&codec, &workload.cell_names))?;
    output.write("solved.toml", config.solved(&codec, folder))?;
    output.write_json("report.json", &report)?;
    output.commit()?;
    warn_of_power(config, &report);
    Ok(report)
}

fn warn_of_power(config: &Config, report: &Report) {
    let limits = [
        ("shift_limit", &config.power.shift_limit, &report.over_shift_limit),
        ("capture_limit", &config.power.capture_limit, &report.over_capture_limit),
    ];
    for (key, limit, over) in limits.into_iter().filter(|each| !each.2.is_empty()) {
        let message = format!("{} of {} patterns pass `{key}`", over.len(), report.patterns);
        let remedy = format!(
            "report.json lists them as `over_{key}`; raise the limit, or try another scheme"
        );
        warn(
            &Problem::new(message, remedy).at(limit.as_ref().and_then(|limit| limit.place.clone())),
        );
    }
}
