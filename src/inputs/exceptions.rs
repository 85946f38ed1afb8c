//! The false and multicycle paths of `timing.exceptions` and of the design's SDC, as scan cells.

use std::path::Path;

use itertools::Itertools;
use serde::Serialize;

use crate::base::{Problem, Result, count, nearest, warn};
use crate::config::{Config, PathGlobs};
use crate::design::{SlowPaths, TestModel, tap_net};
use crate::dft::{CellNames, Insertion, PinKeys};
use crate::fault::FaultModel;
use crate::formats::sdc::{PathEnd, PathEnds, read_exceptions};
use crate::formats::settings::Given;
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
    let mut finder = PathFinder {
        model,
        names: insertion.cell_names(),
        clocks: insertion.cell_clocks(),
        constants: model.circuit.constants(),
        paths: Vec::new(),
        list: ExceptionList::default(),
    };
    for PathGlobs { from, to } in given {
        let [starts, ends] =
            [from, to].map(|globs| globs.as_ref().map(|it| finder.matching(it, &config.pins)));
        let place = from.iter().chain(to).find_map(|it| it.place.as_ref());
        let cells = [starts.transpose()?, ends.transpose()?];
        finder.take(cells, &config.path, place.map_or(0, |place| place.line));
    }
    if let Some(sdc) = sdc {
        let is_at_speed = config.atpg.faults.named().contains(&FaultModel::Transition);
        finder.read_sdc(&Source::read(&sdc.path)?, is_at_speed)?;
    }
    Ok(Some((finder.paths, finder.list)))
}

struct PathFinder<'a> {
    model: &'a TestModel,
    names: CellNames,
    /// The number of each cell's clock. The codec's, which is 0, pulses in every capture.
    clocks: Vec<usize>,
    constants: Vec<Option<bool>>,
    paths: Vec<SlowPaths>,
    list: ExceptionList,
}

impl PathFinder<'_> {
    /// The cells that the config's patterns name. A pattern that matches nothing is an error.
    fn matching(
        &self,
        globs: &Given<Vec<String>>,
        shared: &PinKeys,
    ) -> Result<Vec<usize>, Problem> {
        let CellNames { instances, nets, ports, clocks } = &self.names;
        let one = |glob: &String| {
            // A wildcard that happened to match a clock would make all of its paths slow.
            let clocked = clocks.find(glob).or_else(|| clocks.find(shared.clock_port(glob)));
            let clocked = clocked.filter(|_| !glob.contains(['*', '?']));
            let found = [instances, nets, ports].into_iter().filter_map(|table| table.find(glob));
            found.chain(clocked).reduce(|a, b| [a, b].concat()).ok_or_else(|| {
                let guess = nearest(glob, instances.names().chain(nets.names()).sorted());
                let example = guess.map_or(String::new(), |it| format!(", such as \"{it}\""));
                let remedy = format!("name a flip-flop, or the net that it drives{example}");
                globs.refuse(format!("no scan cell, port or clock is named `{glob}`"), remedy)
            })
        };
        globs.iter().map(one).flatten_ok().collect()
    }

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
    fn take_ends(&mut self, ends: PathEnds, file: &Path, line: usize) -> Result<(), String> {
        let CellNames { instances, ports, clocks, .. } = &self.names;
        let mut missing = None;
        let mut find = |end: &PathEnd| {
            let of_pin = |pin: &str| instances.find(pin.rsplit_once('/')?.0);
            let (cells, what) = match end {
                PathEnd::Cell(it) => (instances.find(it), "scan cell"),
                PathEnd::Port(it) => (ports.find(it), "port"),
                PathEnd::Clock(it) => (clocks.find(it), "clock pin of test mode"),
                PathEnd::Name(it) => {
                    let found =
                        [ports.find(it), instances.find(it), of_pin(it)].into_iter().flatten();
                    (found.reduce(|a, b| [a, b].concat()), "scan cell or port")
                }
            };
            if cells.is_none() {
                missing.get_or_insert_with(|| format!("no {what} is named `{}`", end.pattern()));
            }
            cells.unwrap_or_default()
        };
        let cells = ends.map(|ends| ends.map(|ends| ends.iter().flat_map(&mut find).collect()));
        self.take(cells, file, line);
        if missing.is_some() {
            self.list.taken.pop_if(|taken| taken.end_points == 0);
        }
        missing.map_or(Ok(()), Err)
    }

    /// Keeps the paths between these cells that exist, and whose two ends can pulse in one capture.
    fn take(&mut self, ends: [Option<Vec<usize>>; 2], file: &Path, line: usize) {
        let (circuit, tap) = (&self.model.circuit, |cell| self.model.tap(cell));
        let all = || (0..self.clocks.len()).collect();
        let [from, to] =
            ends.map(|it| it.unwrap_or_else(all).into_iter().sorted().dedup().collect_vec());
        let first = self.paths.len();
        for clock in from.iter().map(|&cell| self.clocks[cell]).sorted().dedup() {
            let pulses = |cell: &usize| clock == 0 || [0, clock].contains(&self.clocks[*cell]);
            let mut paths = SlowPaths {
                from: from.iter().copied().filter(|&cell| self.clocks[cell] == clock).collect(),
                to: to.iter().copied().filter(pulses).collect(),
            };
            let nets = paths.renumbered(tap).nets(circuit, &self.constants);
            let is_on_path = |net| nets.binary_search(&net).is_ok();
            let flop = |cell| circuit.flops.get(tap(cell)?);
            paths.from.retain(|&cell| flop(cell).is_some_and(|flop| is_on_path(flop.state)));
            paths.to.retain(|&cell| tap(cell).is_some_and(|tap| is_on_path(tap_net(circuit, tap))));
            self.paths.extend((!nets.is_empty()).then_some(paths));
        }
        let own = &self.paths[first..];
        self.list.taken.push(TakenException {
            file: file_name(file),
            line,
            start_points: own.iter().map(|it| it.from.len()).sum(),
            end_points: own.iter().flat_map(|it| &it.to).unique().count(),
        });
    }
}

fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}
