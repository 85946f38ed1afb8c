//! Simulates 64 copies of an inserted netlist cycle by cycle, with three values and no delays.
//!
//! All start from an unknown state. Flip-flops change together after an edge, as under a balanced
//! clock tree. If a fault clocks a flip-flop just as its data changes, the race is stored as X.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::under_test::Chip;
use super::vectors::ChipVector;
use crate::circuit::{
    CellOrigin, Circuit, FaultSites, KeyPoints, KeySink, KeySource, Net, Op, Terminal, Topology,
    Unknown, Wire,
};
use crate::codec::{CodecLanes, CodecPortInputs, ShiftPulse};
use crate::cube::Cube;
use crate::design::{PinUse, test_pins};
use crate::fault::{Queue, TernaryWord, Value};
use crate::patterns::Drive;

/// The lane of the good machine. Each other lane holds a faulty machine.
pub const GOOD: usize = 63;

/// A latch or a derived clock that is not stable after this many rounds is taken to oscillate. It
/// only ensures that simulation ends, and was not swept.
const ROUNDS: usize = 64;

/// The nets of one register.
struct SimulatedCell {
    state: Net,
    data: Net,
    clock: Option<Net>,
    forces: [Option<Net>; 2],
    is_latch: bool,
    both: Option<bool>,
}

/// The inserted netlist as a flat circuit, with its registers and ports indexed for simulation.
pub struct FlatNetlist {
    pub circuit: Circuit,
    registers: Vec<SimulatedCell>,
    /// For each scan cell, its index in `registers`.
    pub scan_cells: Vec<usize>,
    /// For each tester input, its net and, for an `inout`, the net of the tester's drive enable.
    inputs: Vec<(Net, Option<Net>)>,
    /// The drive enables of all `inout` ports. They stay 0 unless the tester drives the port.
    released: Vec<Net>,
    outputs: Vec<Net>,
    /// For each cut in a combinational loop, the source net after the cut and the net before it.
    loops: Vec<(Net, Net)>,
    /// The nets on each pin of a codec that is still RTL, from bit 0.
    codec: FxHashMap<String, Vec<Option<Net>>>,
}

impl FlatNetlist {
    pub fn new(chip: &Chip, topology: &Topology) -> Self {
        let netlist = topology.netlist;
        let KeyPoints { circuit, sources, registers, sinks } =
            KeyPoints::whole(topology, FaultSites::AllPins);
        let sources: FxHashMap<KeySource, Net> =
            sources.into_iter().zip(circuit.inputs.iter().copied()).collect();
        let sinks: FxHashMap<KeySink, Net> =
            sinks.into_iter().zip(circuit.outputs.iter().copied()).collect();
        let (source, sink) = (|it| sources.get(&it).copied(), |it| sinks.get(&it).copied());
        let cells = registers.iter().zip(&circuit.flops).map(|(&it, flop)| SimulatedCell {
            state: flop.state,
            data: flop.next,
            clock: sink(KeySink::Clock(it)),
            forces: [KeySink::Clear(it), KeySink::Preset(it)].map(sink),
            is_latch: netlist.storage(it).is_latch,
            both: netlist.storage(it).both,
        });
        let place = |cell| registers.binary_search(cell).expect("registers are in file order");
        let input = |port: Wire| (sources[&KeySource::Port(port)], source(KeySource::Driven(port)));
        let cut =
            |&net: &Wire| source(KeySource::Inner(Unknown::Cut(net))).zip(sink(KeySink::Cut(net)));
        let mut codec = FxHashMap::<String, Vec<_>>::default();
        for instance in
            (0..netlist.instances.len()).filter(|&it| netlist.cell(it).origin == CellOrigin::Codec)
        {
            for (pin, described) in netlist.cell(instance).pins.iter().enumerate().rev() {
                let at = Terminal { instance, pin };
                let net =
                    sink(KeySink::Input(at)).or(source(KeySource::Inner(Unknown::Output(at))));
                codec.entry(described.name.clone()).or_default().push(net);
            }
        }
        Self {
            registers: cells.collect(),
            scan_cells: chip.inserted.cells.iter().map(place).collect(),
            inputs: chip.inserted.tester_inputs().into_iter().map(input).collect(),
            released: topology.pads().filter_map(|pad| source(KeySource::Driven(pad))).collect(),
            outputs: chip
                .inserted
                .tester_outputs()
                .into_iter()
                .map(|port| sinks[&KeySink::Port(port)])
                .collect(),
            loops: topology.cuts.iter().filter_map(cut).collect(),
            codec,
            circuit,
        }
    }

    pub fn has_rtl_codec(&self) -> bool {
        !self.codec.is_empty()
    }
}

pub struct ChipSimulator<'a> {
    netlist: &'a FlatNetlist,
    values: Vec<TernaryWord>,
    /// For each net, its stuck value in each lane, or X where it has no fault.
    stuck: Vec<TernaryWord>,
    events: Queue<Net>,
    /// Each register's clock and data when the logic was last stable.
    before: Vec<[TernaryWord; 2]>,
    codec: CodecLanes<'a>,
    /// The pins on which a fault leaves the codec's state unknown.
    codec_inputs: Vec<&'static str>,
    /// If this is set, every lane keeps the good machine's state. It then collects, for each
    /// register, the lanes in which the register would have taken the wrong value.
    pub errors: Option<Vec<u64>>,
}

impl<'a> ChipSimulator<'a> {
    /// Each fault is given as a net, its stuck value and its lane.
    pub fn new(
        chip: &Chip<'a>,
        netlist: &'a FlatNetlist,
        faults: impl Iterator<Item = (Net, bool, usize)>,
    ) -> Self {
        let (nets, unknown) = (netlist.circuit.nets(), TernaryWord::all(None));
        let mut stuck = vec![unknown; nets.len()];
        for (net, value, lane) in faults {
            stuck[net] = stuck[net].blend(TernaryWord::all(Some(value)), 1 << lane);
        }
        let mut events = Queue::new(nets.len());
        nets.for_each(|net| events.push(net));
        let (before, codec) =
            (vec![[unknown; 2]; netlist.registers.len()], CodecLanes::new(chip.program.codec));
        let mut codec_inputs = test_pins(PinUse::CODEC_INPUTS, chip.inserted.mode_pin.as_slice());
        codec_inputs.push("clk");
        let mut simulator = Self {
            netlist,
            values: stuck.clone(),
            stuck,
            events,
            before,
            codec,
            codec_inputs,
            errors: None,
        };
        netlist
            .released
            .iter()
            .for_each(|&net| _ = simulator.set(net, TernaryWord::all(Some(false))));
        simulator
    }

    pub fn load(&mut self, cells: &Cube) {
        for (&register, value) in self.netlist.scan_cells.iter().zip(cells.iter()) {
            self.set(self.netlist.registers[register].state, TernaryWord::all(value));
        }
    }

    /// Simulates one cycle. Returns the lanes that miscompare, and the lanes that give X where a
    /// value is expected.
    pub fn play(&mut self, vector: &ChipVector) -> [u64; 2] {
        let (netlist, pulse) = (self.netlist, vector.pulse.as_ref());
        let level = |high| TernaryWord::all(Some(high));
        for (&(net, enable), &drive) in netlist.inputs.iter().zip(&vector.drives) {
            self.set(net, level(drive == Drive::Level(true)));
            enable.into_iter().for_each(|net| _ = self.set(net, level(drive != Drive::Off)));
        }
        if vector.resets_codec {
            self.codec.reset();
        }
        self.settle(pulse);
        let mut wrong = [0, 0];
        for (&net, expected) in
            netlist.outputs.iter().zip(&vector.expects).filter(|it| it.1.is_some())
        {
            let value = self.values[net];
            wrong =
                [wrong[0] | value.opposes(TernaryWord::all(*expected)), wrong[1] | !value.known()];
        }
        if let Some(pulse) = pulse.filter(|_| netlist.has_rtl_codec()) {
            self.codec.clock(&self.codec_pin("seg_out"), pulse);
        }
        let clocks =
            netlist.inputs.iter().zip(&vector.drives).filter(|(_, drive)| **drive == Drive::Pulse);
        let clocks = clocks.map(|(input, _)| input.0).collect_vec();
        for high in [true, false].into_iter().filter(|_| !clocks.is_empty()) {
            clocks.iter().for_each(|&net| _ = self.set(net, level(high)));
            // The codec's outputs change only after the edge.
            self.settle(pulse.filter(|_| high));
            if high && pulse.is_some() && netlist.has_rtl_codec() {
                self.settle(None);
            }
        }
        wrong
    }

    /// Sets a net, except in the lanes where it is stuck. Returns whether it changed.
    fn set(&mut self, net: Net, value: TernaryWord) -> bool {
        let stuck = self.stuck[net];
        let value = value.blend(stuck, stuck.known());
        let changes = std::mem::replace(&mut self.values[net], value) != value;
        if changes {
            self.events.extend(self.netlist.circuit.fanout(net));
        }
        changes
    }

    fn settle(&mut self, pulse: Option<&ShiftPulse>) {
        for _ in 0..ROUNDS {
            // The state of a combinational loop depends on races, so it restarts from X each time.
            self.netlist
                .loops
                .iter()
                .for_each(|&(net, _)| _ = self.set(net, TernaryWord::all(None)));
            for round in 0..2 * ROUNDS {
                self.propagate();
                if !self.feed_back(round >= ROUNDS) & !self.drive_codec_outputs(pulse) {
                    break;
                }
            }
            if !self.clock_flops() {
                return;
            }
        }
    }

    fn propagate(&mut self) {
        let circuit = &self.netlist.circuit;
        while let Some(net) = self.events.pop() {
            let (gate, zero) = (circuit.gate(net), TernaryWord::all(Some(false)));
            let inputs = circuit.fanin(net).iter().map(|&input| self.values[input]);
            let value = match gate.op {
                Op::Source | Op::Unknown => continue,
                Op::And => inputs.fold(zero.inverted(), TernaryWord::and),
                Op::Or => inputs.fold(zero, TernaryWord::or),
                Op::Zero | Op::Xor => inputs.fold(zero, TernaryWord::xor),
            };
            self.set(net, if gate.inverts { value.inverted() } else { value });
        }
    }

    /// Propagates through open latches and loop cuts. If `oscillates`, values that change become X.
    fn feed_back(&mut self, oscillates: bool) -> bool {
        let (netlist, mut changed) = (self.netlist, false);
        let mut take = |this: &mut Self, net: Net, value: TernaryWord| {
            let ringing = if oscillates { value.differs(this.values[net]) } else { 0 };
            changed |= this.set(net, value.unknown_in(ringing));
        };
        for (index, latch) in netlist.registers.iter().enumerate().filter(|(_, cell)| cell.is_latch)
        {
            let [state, data] = [latch.state, latch.data].map(|net| self.values[net]);
            let open = self.level(latch.clock);
            let [was_open, _] = std::mem::replace(&mut self.before[index], [open, data]);
            let held = was_open.select(state, either(state, data));
            let next = self.forced(latch, open.select(held, data));
            take(self, latch.state, next);
        }
        for &(source, driver) in &netlist.loops {
            let value = self.values[driver];
            take(self, source, value);
        }
        changed
    }

    fn clock_flops(&mut self) -> bool {
        let (netlist, mut states) = (self.netlist, Vec::new());
        for (index, flop) in netlist.registers.iter().enumerate().filter(|(_, cell)| !cell.is_latch)
        {
            let now = [self.level(flop.clock), self.values[flop.data]];
            let [clock, data] = std::mem::replace(&mut self.before[index], now);
            let (state, rises) = (self.values[flop.state], now[0].and(clock.inverted()));
            let mut next = self.forced(flop, rises.select(state, either(data, now[1])));
            if let Some(errors) = &mut self.errors {
                let good = TernaryWord::all(next.lane(GOOD));
                errors[index] |= std::mem::replace(&mut next, good).opposes(good);
            }
            states.extend((next != state).then_some((flop.state, next)));
        }
        states.into_iter().fold(false, |changed, (net, next)| self.set(net, next) | changed)
    }

    fn forced(&self, cell: &SimulatedCell, value: TernaryWord) -> TernaryWord {
        let [clear, preset] = cell.forces.map(|net| self.level(net));
        let cleared = preset.select(TernaryWord::all(Some(false)), TernaryWord::all(cell.both));
        clear.select(value.or(preset), cleared)
    }

    /// The value of a control pin. A pin that the cell lacks is 0.
    fn level(&self, net: Option<Net>) -> TernaryWord {
        net.map_or(TernaryWord::all(Some(false)), |net| self.values[net])
    }

    fn codec_pin(&self, name: &str) -> Vec<TernaryWord> {
        self.netlist.codec.get(name).into_iter().flatten().map(|&net| self.level(net)).collect()
    }

    fn drive_codec_outputs(&mut self, pulse: Option<&ShiftPulse>) -> bool {
        let netlist = self.netlist;
        if !netlist.has_rtl_codec() {
            return false;
        }
        let differs_from_good = |diverged, value: TernaryWord| {
            diverged | value.differs(TernaryWord::all(value.lane(GOOD)))
        };
        let inputs = self.codec_inputs.iter().flat_map(|pin| self.codec_pin(pin));
        self.codec.diverged = inputs.fold(self.codec.diverged, differs_from_good);
        let [scan_en, bypass, scan_in, seg_out] =
            ["scan_en", "scan_bypass", "scan_in", "seg_out"].map(|pin| self.codec_pin(pin));
        let controls = CodecPortInputs { scan_en: scan_en[0], bypass: bypass[0], scan_in, seg_out };
        let mut changed = false;
        for (pin, values) in ["seg_in", "seg_shift", "scan_out"]
            .into_iter()
            .zip(self.codec.outputs(&controls, pulse))
        {
            for (net, value) in netlist.codec[pin].iter().zip(values) {
                changed |= net.is_some_and(|net| self.set(net, value));
            }
        }
        changed
    }
}

/// The result of a race between two values: X unless they agree.
fn either(a: TernaryWord, b: TernaryWord) -> TernaryWord {
    TernaryWord::all(None).select(a, b)
}
