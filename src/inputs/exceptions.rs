//! Takes the exceptions of the config and of the design's SDC, and lists what became of each.

use std::path::Path;

use itertools::Itertools;
use serde::Serialize;

use super::slow_paths::{CellEnds, PathFinder};
use crate::base::{Problem, Result, count, file_name, warn};
use crate::config::{Config, PathGlobs};
use crate::design::{SlowPaths, TestModel};
use crate::dft::{Insertion, PathSide};
use crate::fault::FaultModel;
use crate::formats::sdc::{PathEnds, read_exceptions};
use crate::formats::{MAX_WARNINGS, Source};

const NAME_THEM: &str =
    "if its paths are slower than `capture_ns`, name their ends in `timing.exceptions`";

/// What became of each exception.
#[derive(Clone, Debug, Default, Serialize)]
pub struct ExceptionList {
    pub taken: Vec<TakenException>,
    pub not_taken: Vec<SkippedException>,
}

#[derive(Clone, Debug, Serialize)]
pub struct TakenException {
    pub file: String,
    pub line: usize,
    /// The scan cells at the start of its paths, and at their end. Only paths that a pattern could
    /// cross at speed count.
    pub start_points: usize,
    pub end_points: usize,
}

#[derive(Clone, Debug, Serialize)]
pub struct SkippedException {
    pub file: String,
    pub line: usize,
    pub command: String,
    pub reason: String,
}

/// Returns `None` if the config has neither exceptions nor an SDC.
pub fn slow_paths(
    config: &Config,
    insertion: &Insertion,
    model: &TestModel,
) -> Result<Option<(Vec<SlowPaths>, ExceptionList)>> {
    let sdc = config.cores[0].netlist.as_ref().and_then(|netlist| netlist.sdc.as_ref());
    let Some(given) =
        config.at_speed.exceptions.as_deref().map(Vec::as_slice).or(sdc.map(|_| &[][..]))
    else {
        return Ok(None);
    };
    let finder = PathFinder::new(insertion, model);
    let mut found = FoundPaths { finder, paths: Vec::new(), list: ExceptionList::default() };
    for PathGlobs { from, to } in given {
        let [starts, ends] = [(from, PathSide::Start), (to, PathSide::End)].map(|(globs, side)| {
            globs.as_ref().map(|it| found.finder.of_globs(it, side, &config.pins)).transpose()
        });
        let place = from.iter().chain(to).find_map(|it| it.place.as_ref());
        found.take(vec![[starts?, ends?]], &config.path, place.map_or(0, |place| place.line));
    }
    if let Some(sdc) = sdc {
        let is_at_speed = config.atpg.faults.named().contains(&FaultModel::Transition);
        found.read_sdc(&Source::read(&sdc.path)?, is_at_speed)?;
    }
    Ok(Some((found.paths, found.list)))
}

struct FoundPaths<'a> {
    finder: PathFinder<'a>,
    paths: Vec<SlowPaths>,
    list: ExceptionList,
}

impl FoundPaths<'_> {
    fn read_sdc(&mut self, source: &Source, warns: bool) -> Result<()> {
        let (mut counted, mut line) = (0, 1);
        for exception in read_exceptions(source)? {
            let start = source.span(exception.text).start;
            line += source.text[counted..start].matches('\n').count();
            counted = start;
            let Err(reason) =
                exception.ends.and_then(|ends| self.take_ends(ends, &source.path, line))
            else {
                continue;
            };
            if warns && self.list.not_taken.len() < MAX_WARNINGS {
                let message = format!("this exception is not taken, because {reason}");
                warn(&source.blame(exception.text, message, NAME_THEM));
            }
            let command = exception.text.split_whitespace().filter(|it| *it != "\\").join(" ");
            let file = file_name(&source.path);
            self.list.not_taken.push(SkippedException { file, line, command, reason });
        }
        if let (true, more @ 1..) = (warns, self.list.not_taken.len().saturating_sub(MAX_WARNINGS))
        {
            let message = format!("{} more exceptions of the SDC are not taken", count(more));
            warn(&Problem::new(message, "the report lists them all"));
        }
        Ok(())
    }

    /// Takes the paths between the objects that exist. Fails with the first that does not.
    fn take_ends(&mut self, sets: Vec<PathEnds>, file: &Path, line: usize) -> Result<(), String> {
        let (cells, missing): (_, Vec<_>) =
            sets.iter().map(|it| self.finder.of_objects(it)).unzip();
        self.take(cells, file, line);
        let Some(missing) = missing.into_iter().flatten().next() else { return Ok(()) };
        self.list.taken.pop_if(|taken| taken.end_points == 0);
        Err(missing)
    }

    fn take(&mut self, sets: Vec<CellEnds>, file: &Path, line: usize) {
        let own = sets.into_iter().flat_map(|ends| self.finder.between(ends)).collect_vec();
        self.list.taken.push(TakenException {
            file: file_name(file),
            line,
            start_points: own.iter().flat_map(|it| &it.from).unique().count(),
            end_points: own.iter().flat_map(|it| &it.to).unique().count(),
        });
        self.paths.extend(own);
    }
}
