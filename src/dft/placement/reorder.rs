//! Finds the runs of scan cells that a layout tool may reorder.
//!
//! A run stays within one segment and one clock, and changing its order keeps each cell's polarity
//! and leaves mission mode alone.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::circuit::{CellOrigin, Direction, Logic, Netlist, Register, Signals, Topology};
use crate::dft::access::codec_pin;
use crate::dft::inserted::Inserted;
use crate::dft::wiring::Segment;

/// A cell on the shift path, and the pins by which the path enters and leaves it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ShiftStage {
    pub instance: usize,
    pub input: usize,
    pub output: usize,
}

pub struct ReorderableRun {
    pub segment: usize,
    /// The instance and pin that drive the run, and those that it drives. Both stay in place.
    pub start: (usize, usize),
    pub stop: (usize, usize),
    /// Each scan cell, with the muxes and inverters that move with it.
    pub cells: Vec<Vec<ShiftStage>>,
}

/// The shift path from one scan cell to the next. It is cut at a net that has the first one's state.
struct ShiftLink {
    /// The output pin of the first flip-flop, and the scan input of the second.
    pins: [usize; 2],
    /// The gates before the cut, and those after it.
    gates: [Vec<ShiftStage>; 2],
}

pub fn reorderable_runs(inserted: &Inserted, segments: &[Segment]) -> Vec<ReorderableRun> {
    let (netlist, flops) = (&inserted.netlist, &inserted.cells);
    let Some(original) = inserted.original else { return Vec::new() };
    let topology = Topology::of(netlist);
    let pins = ["test_mode", "scan_en"].into_iter().flat_map(|name| netlist.test_port(name));
    let shifting = pins.chain(codec_pin(&topology, "seg_shift")).map(|it| (it, true)).collect_vec();
    let signals = Signals::new(&topology, &shifting);
    let mut runs = Vec::new();
    for (segment, Segment { cells, .. }) in segments.iter().enumerate() {
        let link = |(&from, &to): (&usize, &usize)| {
            let clocks = [from, to].map(|cell| inserted.access.cells[cell].1);
            let link = trace_link(&signals, original, [flops[from], flops[to]]);
            link.filter(|_| clocks[0] == clocks[1]).map(|link| ([from, to], link))
        };
        let links = cells.iter().tuple_windows().map(link).collect_vec();
        // Three links have two cells between them, the fewest that have another order.
        for links in links.split(Option::is_none).filter(|links| links.len() >= 3) {
            let links = links.iter().flatten().collect_vec();
            let stages = |pair: &[&([usize; 2], ShiftLink)]| {
                let (([_, cell], before), (_, after)) = (pair[0], pair[1]);
                let instance = flops[*cell].instance;
                let flop = ShiftStage { instance, input: before.pins[1], output: after.pins[0] };
                [&before.gates[1][..], &[flop], &after.gates[0]].concat()
            };
            let (([from, _], first), ([_, to], last)) = (links[0], links[links.len() - 1]);
            let start = first.gates[0].last().map(|it| (it.instance, it.output));
            let stop = last.gates[1].first().map(|it| (it.instance, it.input));
            runs.push(ReorderableRun {
                segment,
                start: start.unwrap_or((flops[*from].instance, first.pins[0])),
                stop: stop.unwrap_or((flops[*to].instance, last.pins[1])),
                cells: links.windows(2).map(stages).collect(),
            });
        }
    }
    runs
}

/// Renumbers the instances of `runs` for the `mapped` netlist. A buffer that mapping has put on the
/// shift path moves with the cell that drives it.
pub fn move_to_mapped(runs: &mut [ReorderableRun], inserted: &Netlist, mapped: &Netlist) {
    let topology = Topology::of(mapped);
    let numbers: FxHashMap<_, _> =
        (0..mapped.instances.len()).map(|it| (mapped.instance_path(it), it)).collect();
    let number = |instance: usize| numbers[&inserted.instance_path(instance)];
    // The buffers between the output of the instance `from` and a pin, in order.
    let buffers = |from: usize, (instance, pin): (usize, usize)| {
        let before = |(instance, pin): (usize, usize)| {
            let driver =
                topology.drivers(topology.net(mapped.instances[instance].pins[pin])).next()?;
            let input = mapped.cell(driver.instance).facing(Direction::Input).next()?;
            let stage = ShiftStage { instance: driver.instance, input, output: driver.pin };
            (driver.instance != from).then_some(stage)
        };
        let stages =
            std::iter::successors(before((instance, pin)), |it| before((it.instance, it.input)));
        stages.collect_vec().into_iter().rev()
    };
    for ReorderableRun { start, stop, cells, .. } in runs {
        (start.0, stop.0) = (number(start.0), number(stop.0));
        cells.iter_mut().flatten().for_each(|stage| stage.instance = number(stage.instance));
        let inputs = cells.iter().flatten().map(|it| (it.instance, it.input)).chain([*stop]);
        let mut inputs = inputs.collect_vec().into_iter();
        let mut after = |from| buffers(from, inputs.next().expect("each stage drives another"));
        *start = after(start.0).next_back().map_or(*start, |it| (it.instance, it.output));
        for stages in cells {
            *stages =
                stages.iter().flat_map(|&it| [it].into_iter().chain(after(it.instance))).collect();
        }
    }
}

/// Returns `None` if the link must stay as it is.
fn trace_link(
    signals: &Signals,
    original: &Netlist,
    [from, to]: [Register; 2],
) -> Option<ShiftLink> {
    let (topology, netlist) = (signals.topology, signals.topology.netlist);
    let is_cell = |instance: usize| {
        let cell = netlist.cell(instance);
        cell.origin == CellOrigin::Library && cell.storage.len() <= 1
    };
    let input_of = |instance: usize, logic: &Logic| {
        let (pin, _) = signals.unblocked(instance, logic).literal()?;
        Some((pin as usize, topology.net(netlist.wire(instance, pin))))
            .filter(|_| is_cell(instance))
    };
    let (scan_input, mut net) = input_of(to.instance, &netlist.storage(to).data)?;
    // The gates from the second flip-flop back to the first, each with the net that it reads.
    let mut gates = Vec::new();
    let output = loop {
        let driver = topology.drivers(net).exactly_one().ok()?;
        if driver.instance == from.instance {
            break Some(driver.pin).filter(|_| is_cell(from.instance))?;
        }
        let (instance, function) = topology.function(net)?;
        let (input, read) = input_of(instance, function)?;
        gates.push((ShiftStage { instance, input, output: driver.pin }, net));
        net = read;
    };
    gates.reverse();
    let nets = std::iter::once(net).chain(gates.iter().map(|it| it.1));
    let cut =
        nets.into_iter().position(|net| signals.literal(net) == (netlist.state(from), false))?;
    let serves_only_scan = |&(stage, net): &(ShiftStage, _)| {
        netlist.instances[stage.instance].added && topology.loads(net).len() == 1
    };
    // A scan cell of the design keeps its connection if its old chain had the same order.
    let is_kept = original.instances.get(to.instance).is_some_and(|old| {
        let new = &netlist.instances[to.instance];
        old.cell == new.cell && old.pins[scan_input] == new.pins[scan_input]
    });
    let (before, after) = gates.split_at(cut);
    let is_free = before.iter().all(|it| netlist.instances[it.0.instance].added)
        && (after.iter().all(serves_only_scan) && !is_kept);
    let gates = [before, after].map(|gates| gates.iter().map(|it| it.0).collect());
    is_free.then_some(ShiftLink { pins: [output, scan_input], gates })
}
