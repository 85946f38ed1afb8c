//! Turns the two ends of an exception into the paths that a pattern could cross at speed.

use itertools::Itertools;

use crate::base::{Problem, nearest};
use crate::design::{SlowPaths, TestModel, tap_net};
use crate::dft::{EndFinder, Insertion, PathSide, PinKeys};
use crate::formats::sdc::{PathEnd, PathEnds};
use crate::formats::settings::Given;

/// The scan cells at the start and at the end. `None` stands for all.
pub type CellEnds = [Option<Vec<usize>>; 2];

pub struct PathFinder<'a> {
    model: &'a TestModel,
    ends: EndFinder<'a>,
    /// The number of each cell's clock. The codec's, which is 0, pulses in every capture.
    clocks: Vec<usize>,
    constants: Vec<Option<bool>>,
}

impl<'a> PathFinder<'a> {
    pub fn new(insertion: &'a Insertion, model: &'a TestModel) -> Self {
        let (clocks, constants) = (insertion.cell_clocks(), model.circuit.constants());
        Self { model, ends: insertion.end_finder(), clocks, constants }
    }

    /// The cells that the config's patterns name. A pattern that matches nothing is an error.
    pub fn of_globs(
        &self,
        globs: &Given<Vec<String>>,
        side: PathSide,
        shared: &PinKeys,
    ) -> Result<Vec<usize>, Problem> {
        let EndFinder { instances, nets, ports, .. } = &self.ends;
        let one = |glob: &String| {
            let found = [instances.find(glob), nets.find(glob)].concat();
            let ports = [ports.find(glob), ports.find(shared.clock_port(glob))].concat();
            if found.is_empty() && ports.is_empty() {
                let guess = nearest(glob, instances.names().chain(nets.names()).sorted());
                let example = guess.map_or(String::new(), |it| format!(", such as \"{it}\""));
                let remedy = format!("name a flip-flop, or the net that it drives{example}");
                return Err(globs.refuse(format!("no register or port is named `{glob}`"), remedy));
            }
            let mut cells = self.ends.of_instances(found, side);
            cells.extend(self.ends.of_ports(&ports, side));
            // A wildcard that happened to match a clock would make all of its paths slow.
            if !ports.is_empty() && !glob.contains(['*', '?']) {
                cells.extend(self.ends.clocked_by(&ports));
            }
            Ok(cells)
        };
        globs.iter().map(one).flatten_ok().collect()
    }

    /// The cells of an SDC's objects, and the first of those that the netlist lacks.
    pub fn of_objects(&self, [from, to]: &PathEnds) -> (CellEnds, Option<String>) {
        let clocks =
            from.iter().flatten().filter(|it| matches!(it, PathEnd::Clock(_))).collect_vec();
        let launched =
            clocks.iter().flat_map(|it| self.of_object(it, PathSide::Start).unwrap_or_default());
        let (launched, mut missing) = (launched.sorted_unstable().collect_vec(), None);
        let mut find = |end: &PathEnd, side| {
            let found = self.of_object(end, side).map_err(|what| {
                missing.get_or_insert(format!("no {what} is named `{}`", end.pattern()));
            });
            let mut cells = found.unwrap_or_default();
            // A cell that a mux gives either clock has its paths timed for the first.
            if side == PathSide::End && matches!(end, PathEnd::Clock(_)) && !clocks.contains(&end) {
                cells.retain(|cell| launched.binary_search(cell).is_err());
            }
            cells
        };
        let cells = [(from, PathSide::Start), (to, PathSide::End)].map(|(ends, side)| {
            ends.as_ref().map(|ends| ends.iter().flat_map(|end| find(end, side)).collect())
        });
        (cells, missing)
    }

    /// Fails with the kind of the object, if there is none.
    fn of_object(&self, end: &PathEnd, side: PathSide) -> Result<Vec<usize>, &'static str> {
        let (name, ends) = (end.pattern(), &self.ends);
        let (instances, ports, what) = match end {
            PathEnd::Cell(_) => (self.registers(name), Vec::new(), "register"),
            PathEnd::Port(_) | PathEnd::Clock(_) => (Vec::new(), ends.ports.find(name), "port"),
            PathEnd::Name(_) | PathEnd::VirtualClock(_) => {
                let of_pin = name.rsplit_once('/').map_or(Vec::new(), |it| self.registers(it.0));
                ([self.registers(name), of_pin].concat(), ends.ports.find(name), "register or port")
            }
        };
        match end {
            _ if instances.is_empty() && ports.is_empty() => Err(what),
            PathEnd::Clock(_) => Ok(ends.clocked_by(&ports)),
            _ => Ok([ends.of_instances(instances, side), ends.of_ports(&ports, side)].concat()),
        }
    }

    /// Yosys gives its flip-flops numbers for names, and only their nets keep those of the RTL.
    /// Other tools add `_reg` to those.
    fn registers(&self, pattern: &str) -> Vec<usize> {
        let EndFinder { instances, nets, .. } = &self.ends;
        let by_net = |pattern: &str| Some(nets.find(pattern)).filter(|it| !it.is_empty());
        let bare =
            || pattern.rsplit_once("_reg").and_then(|(stem, rest)| by_net(&[stem, rest].concat()));
        let named = Some(instances.find(pattern)).filter(|it| !it.is_empty());
        named.or_else(|| by_net(pattern)).or_else(bare).unwrap_or_default()
    }

    /// The paths between these cells that exist, and whose two ends can pulse in one capture.
    pub fn between(&self, ends: CellEnds) -> Vec<SlowPaths> {
        let [from, to] = ends.map(|it| it.unwrap_or_else(|| (0..self.clocks.len()).collect()));
        let (mut paths, added) = (self.whole_paths(&from, &to), &self.ends.added_cells);
        // The cell that breaks a loop ends the first part of a path, and launches the rest.
        if self.ends.cuts_paths() {
            let parts = [self.whole_paths(&from, added), self.whole_paths(added, &to)];
            if parts.iter().all(|part| !part.is_empty()) {
                paths.extend(parts.concat());
            }
        }
        paths
    }

    fn whole_paths(&self, from: &[usize], to: &[usize]) -> Vec<SlowPaths> {
        let clocks = from.iter().map(|&cell| self.clocks[cell]).sorted().dedup();
        let of_clock = |clock: usize| {
            let from = from.iter().copied().filter(|&cell| self.clocks[cell] == clock).collect();
            let own = self.existing(clock, SlowPaths { from, to: to.to_vec() })?;
            // A DRC fix may observe a net on the way, such as a three-state enable.
            let to = own.to.iter().chain(&self.ends.added_cells).copied().collect();
            self.existing(clock, SlowPaths { to, ..own })
        };
        clocks.filter_map(of_clock).collect()
    }

    /// Keeps the ends that a path joins, where `clock` launches it.
    fn existing(&self, clock: usize, mut paths: SlowPaths) -> Option<SlowPaths> {
        let (circuit, tap) = (&self.model.circuit, |cell| self.model.tap(cell));
        paths.to.retain(|&cell| clock == 0 || [0, clock].contains(&self.clocks[cell]));
        let nets = paths.renumbered(tap).nets(circuit, &self.constants);
        let is_on_path = |net| nets.binary_search(&net).is_ok();
        let flop = |cell| circuit.flops.get(tap(cell)?);
        paths.from.retain(|&cell| flop(cell).is_some_and(|flop| is_on_path(flop.state)));
        paths.to.retain(|&cell| tap(cell).is_some_and(|tap| is_on_path(tap_net(circuit, tap))));
        let [from, to] = [paths.from, paths.to].map(|it| it.into_iter().sorted().dedup().collect());
        (!nets.is_empty()).then_some(SlowPaths { from, to })
    }
}
