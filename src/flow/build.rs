//! `build`: solve, encode, write.

use std::path::Path;

use itertools::Itertools;

use crate::base::{Problem, Result, warn};
use crate::config::{Config, CoreInput};
use crate::coverage::Chip;
use crate::emit::scan_map;
use crate::report::{Page, Report};
use crate::rtl::render;
use super::{given, insert};
use super::choose::{Contest, Winner};
use super::ledger::Ledger;
use super::output::{Author, Output};
use super::synth::Synthesizer;
use super::workload::Workload;
use super::write::Writer;

pub fn run(config: &mut Config, folder: &Path, seed: u64, synth: bool) -> Result<Report> {
    Output::check(folder)?;
    let liberty = config.cores.iter().flat_map(CoreInput::liberty_paths).unique().collect_vec();
    let synthesizer = synth.then(|| Synthesizer::new(&liberty)).transpose()?;
    let mut workload = Workload::read(config, seed)?;
    let Winner { codec, choice } = Contest::new(config, &workload, seed).winner()?;
    workload.seat(&codec)?;
    let inserted = insert::insert(config, &workload, &codec)?;
    let config = &*config;
    let contest = Contest::new(config, &workload, seed);
    let made = contest.program(&codec, Some(config.atpg.effort));
    let rtl = codec.rtl(&config.name);
    let synthesis = synthesizer.map(|synthesizer| synthesizer.measure(&rtl)).transpose()?;
    let chip = inserted.as_ref().map(|(inserted, _)| Chip {
        inserted,
        codec: &codec,
        program: &made.program,
        settle: config.timing.settle,
        kind: config.atpg.faults,
    });
    let ledger = Ledger::new(config, &workload, &made.first, chip)?;

    let mut writer = Writer {
        output: Output::open(folder, Author::Build)?,
        config,
        codec: &codec,
        program: &made.program,
    };
    writer.modules("rtl", rtl.clone())?;
    let figures = writer.patterns(&workload.cell_names)?;
    let chain_cycles = writer.chain_test()?;
    let mut benches = vec![
        writer.testbench(figures.cycles, chain_cycles)?,
        writer.integration(&rtl, figures.cycles, chain_cycles)?,
    ];
    if let Some((inserted, text)) = &inserted {
        benches.extend(writer.netlist(inserted, text, [figures.cycles, chain_cycles], folder)?);
    }
    writer.benches(benches)?;

    let sources = contest.sources(&codec, &made, &figures, ledger.as_ref());
    let insertion = inserted.as_ref().and_then(|(inserted, _)| inserted.area);
    let mut report = Report { choice, synthesis, insertion, ..Report::new(sources) };
    report.notes.extend(workload.given.iter().flat_map(|tail| tail.notes.clone()));
    report.notes.extend(workload.baseline_note());
    let mut output = writer.output;
    output.write("scan_map.json", scan_map(&codec, &workload.cell_names))?;
    if let Some(ledger) = &ledger {
        output.write("faults.tsv", ledger.design.text())?;
        ledger.chip.iter().try_for_each(|chip| output.write("chip_faults.tsv", chip.text()))?;
    }
    output.write("solved.toml", config.solved(&codec, folder))?;
    output.write_json("report.json", &report)?;
    output.write("report.html", render(&Page::new(&report, sources)))?;
    output.commit()?;
    warn_of_power(config, &report);
    given::warn_of_lost_responses(&report);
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
