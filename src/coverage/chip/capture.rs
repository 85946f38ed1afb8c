//! Grades the faults on all pins of the inserted netlist in the capture cycle.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::under_test::Chip;
use crate::atpg::Classification;
use crate::base::{Error, Result};
use crate::circuit::Logic::{Const, Var};
use crate::circuit::{Circuit, FaultSites, Lowering, RegisterRole, Signals, Sites, Topology, Wire};
use crate::cube::Cube;
use crate::dft::{capture_ties, codec_pin, looping_latches, with_test_mode};
use crate::fault::{FaultId, FaultList, FaultModel, Observability, first_detections_each, values};
use crate::patterns::{Pattern, loaded_cells, signatures};

pub struct CaptureGrader {
    /// Its flip-flops are the scan cells, and its outputs those that the tester compares. A clock's
    /// net is 1 if the clock pulses.
    circuit: Circuit,
    list: FaultList,
    /// For each input, its port and whether it is the tester's drive enable for that port.
    inputs: Vec<(Wire, bool)>,
    /// For each net, whether its value stands for a clock pulse rather than a level.
    is_clock: Vec<bool>,
}

impl CaptureGrader {
    pub fn new(chip: &Chip, topology: &Topology) -> Result<Self> {
        let (netlist, access) = (topology.netlist, &chip.inserted.access);
        let held = capture_ties(netlist, chip.inserted.mode_pin.as_slice());
        let shifts = codec_pin(topology, "seg_shift").into_iter().map(|wire| (wire, true));
        let signals = Signals::new(topology, &shifts.chain(held.iter().copied()).collect_vec());
        let mut lowering = Lowering::new(&signals, FaultSites::AllPins);
        lowering.folded = steered_by_test_mode(topology);
        lowering.is_at_speed = chip.kind == FaultModel::Transition;

        let mut inputs = Vec::new();
        for &port in &topology.inputs {
            if let Some(&(_, level)) = held.iter().find(|(pin, _)| *pin == port) {
                lowering.drive(port, &Const(level));
            } else {
                lowering.input(port);
                inputs.push((port, false));
            }
        }
        for pad in topology.pads() {
            let [on, value] = [(); 2].map(|()| Var(lowering.column(String::new())));
            lowering.inout(pad, on, value);
            inputs.extend([(pad, true), (pad, false)]);
        }
        let clocks = access.clocks.iter().chain([&access.clock]).map(|&pin| (pin, false));
        let (clocks_off, looping) =
            (Signals::new(topology, &clocks.chain(held).collect_vec()), looping_latches(topology));
        let transparent = netlist.registers().filter(|&it| {
            let storage = netlist.storage(it);
            storage.is_latch
                && !looping[it.instance]
                && clocks_off.resolve(it.instance, &storage.clock) == Const(true)
        });
        let cells =
            chip.inserted.cells.iter().map(|&cell| (cell, RegisterRole::ScanCell { gated: true }));
        lowering.registers(
            &cells.chain(transparent.map(|latch| (latch, RegisterRole::Transparent))).collect_vec(),
        );
        let ports: FxHashMap<_, _> =
            topology.outputs.iter().map(|&port| (port, lowering.port(port))).collect();
        access.outputs.iter().for_each(|port| lowering.observe(&ports[port]));
        let circuit = lowering.finish().map_err(|_| {
            Error::failed_check("the inserted netlist has a combinational loop in test mode")
        })?;
        let mut is_clock = vec![false; circuit.nets().len()];
        for (&net, (port, _)) in circuit.inputs.iter().zip(&inputs) {
            is_clock[net] = *port == access.clock || access.clocks.contains(port);
        }
        for net in circuit.nets() {
            is_clock[net] |= circuit.fanin(net).iter().any(|&it| is_clock[it]);
        }
        let list = FaultList::with_masked(
            &circuit,
            chip.kind,
            &[],
            (chip.masked_cells, &access.slow_paths),
        );
        Ok(Self { list, circuit, inputs, is_clock })
    }

    /// The site and stuck value of every fault. The other methods take indices into this sequence.
    pub fn faults(&self) -> impl Iterator<Item = (&str, bool)> {
        let Sites::Pins(pins) = &self.circuit.sites else { unreachable!("its faults are on pins") };
        pins.iter().flat_map(|pin| [false, true].map(|stuck| (&*pin.name, stuck)))
    }

    /// Whether a fault is on a clock path. This circuit does not model clock edges.
    pub fn is_on_clock(&self, fault: usize) -> bool {
        self.is_clock[self.list.members[fault].0.net]
    }

    /// Those of `faults` that a pattern detects, each with the first pattern that does.
    pub fn grade(&self, chip: &Chip, faults: &[usize]) -> Result<Vec<(usize, usize)>> {
        let (patterns, taps) = (&chip.program.set.patterns, &self.list.taps);
        let cells = loaded_cells(chip.program.codec, patterns);
        // This circuit has no cycle after the capture, in which a late reset would act.
        let fits = |pattern: &Pattern| {
            pattern.late_resets.is_empty()
                && pattern.launched.is_some() == (chip.kind == FaultModel::Transition)
        };
        let used = patterns.iter().positions(fits).collect_vec();
        let columns =
            used.iter().map(|&at| self.columns(chip, &patterns[at], &cells[at])).collect_vec();
        for (&at, found) in used.iter().zip(values(&self.list, self.list.captured(), &columns)) {
            let expected = patterns[at].response.iter().chain(patterns[at].outputs.iter());
            if expected
                .zip(found.iter())
                .any(|(expected, found)| expected.zip(found).is_some_and(|(a, b)| a != b))
            {
                return Err(Error::failed_check(format!(
                    "the inserted netlist does not give the response of pattern {at}"
                )));
            }
        }
        let signatures = signatures(chip.program.codec, patterns);
        let observability = |index: usize| {
            let (pattern, compacted) = (&patterns[used[index]], signatures(used[index]));
            let expected = pattern
                .response
                .iter()
                .chain(pattern.outputs.iter())
                .chain(std::iter::repeat(None));
            let signature = |(tap, expected): (usize, Option<bool>)| match expected {
                None => Some((taps[tap], 0)),
                Some(_) => Some((taps[tap], *compacted.as_ref()?.get(tap)?)),
            };
            Observability {
                signatures: (0..taps.len()).zip(expected).filter_map(signature).collect(),
            }
        };
        let first = first_detections_each(&self.list, &self.ids(faults), &columns, observability);
        Ok(faults.iter().filter_map(|&at| Some((at, used[first[self.id(at)]?]))).collect())
    }

    /// Those of `faults` that no capture can detect.
    pub fn untestable(&self, faults: &[usize]) -> Vec<usize> {
        let is_untestable = Classification::prove_untestable(&self.list, &self.ids(faults));
        faults.iter().copied().filter(|&at| is_untestable[self.id(at)]).collect()
    }

    fn id(&self, fault: usize) -> FaultId {
        self.list.members[fault].1
    }

    fn ids(&self, faults: &[usize]) -> Vec<FaultId> {
        faults.iter().map(|&at| self.id(at)).unique().collect()
    }

    fn columns(&self, chip: &Chip, pattern: &Pattern, cells: &Cube) -> Cube {
        let (netlist, access) = (&chip.inserted.netlist, &chip.inserted.access);
        let pins =
            access.inputs.iter().copied().zip(chip.program.set.ports.driven(Some(&pattern.pins)));
        let clocks =
            access.clocks.iter().zip(0..).map(|(&pin, bit)| (pin, pattern.clocks >> bit & 1 == 1));
        let bypass = netlist.test_port("scan_bypass").map(|pin| (pin, pattern.bypass.is_some()));
        let others = clocks
            .chain([(access.clock, true)])
            .chain(bypass)
            .chain(access.held.iter().copied())
            .map(|(pin, level)| (pin, Some(level)));
        // A shared `scan_bypass` carries the design's data in capture.
        let levels: FxHashMap<Wire, Option<bool>> = others.chain(pins).collect();
        let input = |&(port, is_enable): &(Wire, bool)| {
            let level = levels.get(&port).copied().flatten();
            if is_enable { Some(level.is_some()) } else { level }
        };
        self.inputs.iter().map(input).chain(cells.iter()).collect()
    }
}

/// For each instance, whether it is a gate with an input that `test_mode` holds constant. Such
/// gates must be folded, because the paths that they block could form a combinational loop.
fn steered_by_test_mode(topology: &Topology) -> Vec<bool> {
    let netlist = topology.netlist;
    let (held, free) = (with_test_mode(topology, true), Signals::new(topology, &[]));
    let is_steered = |&wire: &Wire| held.constant(wire).is_some() && free.constant(wire).is_none();
    let steered = |it: usize| {
        netlist.cell(it).storage.is_empty() && netlist.instances[it].pins.iter().any(is_steered)
    };
    (0..netlist.instances.len()).map(steered).collect()
}
