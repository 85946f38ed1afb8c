//! Collects the top-level blocks of a STIL file, and finds the order in which its patterns run.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::chains::StilChain;
use super::operations::{Operation, compile};
use super::signals::StilSignals;
use super::syntax::{Files, Statement, StilWord};
use super::waveforms::WaveformTable;
use crate::base::{Result, warn};
use crate::formats::source::Source;

pub struct Definitions {
    pub files: Files,
    pub signals: StilSignals,
    pub chains: Vec<StilChain>,
    pub tables: FxHashMap<String, WaveformTable>,
    pub procedures: FxHashMap<String, Vec<Operation>>,
    pub macros: FxHashMap<String, Vec<Operation>>,
    /// The `Pattern` blocks, by name.
    pub patterns: FxHashMap<String, Statement>,
    /// Their names, in the order that they run.
    pub order: Vec<String>,
}

/// The blocks that decide which patterns run.
#[derive(Default)]
struct RunPlan {
    bursts: FxHashMap<String, Statement>,
    execution: Option<Statement>,
    written: Vec<String>,
}

impl Definitions {
    pub fn read(source: Source) -> Result<Self> {
        let (files, blocks) = Files::parse(source)?;
        let (signals, chains, tables, procedures, macros, patterns, order) = Default::default();
        let mut all = Self { files, signals, chains, tables, procedures, macros, patterns, order };
        let mut plan = RunPlan::default();
        for block in blocks {
            let (files, at) = (&all.files, block.words[0]);
            match files.text(at) {
                "Header" | "UserKeywords" | "UserFunctions" => {}
                "PatternExec" if plan.execution.is_none() => plan.execution = Some(block),
                "PatternBurst" => define(files, &mut plan.bursts, files.argument(&block)?, block)?,
                "Pattern" => {
                    let name = files.argument(&block)?;
                    plan.written.push(files.name(name));
                    define(files, &mut all.patterns, name, block)?;
                }
                "Signals" | "SignalGroups" | "Timing" | "ScanStructures" | "Procedures"
                | "MacroDefs" => {
                    block.block.iter().try_for_each(|entry| all.add(at, entry))?;
                }
                _ => return Err(files.unsupported(at)),
            }
        }
        all.order = plan.order(&all)?;
        Ok(all)
    }

    /// Adds one entry of a top-level block. Named domains share one name space.
    fn add(&mut self, block: StilWord, entry: &Statement) -> Result<()> {
        let (files, signals, at) = (&self.files, &mut self.signals, entry.words[0]);
        let body =
            || entry.block.iter().map(|each| compile(files, signals, each)).collect::<Result<_>>();
        match (files.text(block), files.text(at)) {
            ("Signals", _) => signals.declare(files, entry),
            ("SignalGroups", _) => signals.group(files, entry),
            ("Timing", "WaveformTable") => define(
                files,
                &mut self.tables,
                files.argument(entry)?,
                WaveformTable::read(files, signals, entry)?,
            ),
            ("ScanStructures", "ScanChain") => {
                StilChain::read(files, signals, entry).map(|chain| self.chains.push(chain))
            }
            ("Procedures", _) => define(files, &mut self.procedures, at, body()?),
            ("MacroDefs", _) => define(files, &mut self.macros, at, body()?),
            _ => Err(files.unsupported(at)),
        }
    }
}

fn define<T>(
    files: &Files,
    known: &mut FxHashMap<String, T>,
    name: StilWord,
    item: T,
) -> Result<()> {
    let Entry::Vacant(slot) = known.entry(files.name(name)) else {
        return Err(files.error(name, "this name is defined twice", "rename one of the two"));
    };
    slot.insert(item);
    Ok(())
}

impl RunPlan {
    fn order(self, all: &Definitions) -> Result<Vec<String>> {
        let (files, mut order) = (&all.files, Vec::new());
        let Some(execution) = &self.execution else { return Ok(self.written) };
        for part in &execution.block {
            match files.keyword(part) {
                "PatternBurst" => self.follow(all, files.argument(part)?, &mut order, 0)?,
                "Timing" => {}
                _ => return Err(files.unsupported(part.words[0])),
            }
        }
        let run: rustc_hash::FxHashSet<_> = order.iter().collect();
        if let Some(idle) = self.written.iter().find(|name| !run.contains(name)) {
            let message = format!(
                "pattern block `{idle}` is in no PatternBurst that runs, so it is left out"
            );
            warn(&files.problem(
                all.patterns[idle].words[0],
                message,
                "add it to the PatList to keep it",
            ));
        }
        Ok(order)
    }

    fn follow(
        &self,
        all: &Definitions,
        entry: StilWord,
        order: &mut Vec<String>,
        depth: usize,
    ) -> Result<()> {
        let (files, name) = (&all.files, all.files.name(entry));
        files.check_depth(depth, entry)?;
        files.spend(name.len() + super::signals::STEPS_PER_NAME, entry)?;
        if depth > 0 && all.patterns.contains_key(&name) {
            order.push(name);
            return Ok(());
        }
        let Some(burst) = self.bursts.get(&name) else {
            return Err(files.error(
                entry,
                format!("there is no pattern or burst `{name}`"),
                "define it, or include its file",
            ));
        };
        let is_domain = |part: &&Statement| {
            ["SignalGroups", "MacroDefs", "Procedures", "ScanStructures"]
                .contains(&files.keyword(part))
        };
        for part in burst.block.iter().filter(|part| !is_domain(part)) {
            if files.keyword(part) != "PatList" {
                return Err(files.unsupported(part.words[0]));
            }
            for entry in &part.block {
                if let Some(option) = entry.block.iter().find(|option| !is_domain(option)) {
                    return Err(files.unsupported(option.words[0]));
                }
                self.follow(all, entry.words[0], order, depth + 1)?;
            }
        }
        Ok(())
    }
}
