//! Puts a JTAG TAP between the tester and a design's test signals, and takes it off again.
//!
//! ATPG, grading and the proof of mission mode all see the chip without its TAP. The TAP's outputs
//! are then the chip's test ports, and among them are the clocks and resets of the scan cells.

use itertools::Itertools;

use crate::base::{Error, Result};
use crate::circuit::{
    Assign, Cell, CellOrigin, CellPin, Direction, Instance, Netlist, PREFIX, Signals, TOP,
    Topology, Wire,
};
use crate::design::{ModePin, PinUse, test_pins};
use crate::dft::access::Access;
use crate::dft::insert::Editor;

pub const TAP_PORTS: [&str; 5] = ["tck", "tms", "tdi", "trst_n", "tdo"];

/// What a TAP must know of its design.
#[derive(Clone, Debug)]
pub struct Tap {
    pub idcode: u32,
    /// The codec's clock comes first. Each index is into [`Access::clocks`], counted from 1.
    pub clocks: Vec<TapPin>,
    /// Each index is into [`Access::inputs`].
    pub resets: Vec<TapPin>,
}

/// A clock or reset output of the TAP.
#[derive(Clone, Debug)]
pub struct TapPin {
    pub name: String,
    pub index: usize,
    pub resting_level: bool,
}

fn clock_name(number: usize) -> String {
    if number == 0 { "scan_clk".into() } else { format!("scan_clk{number}") }
}

fn reset_name(number: usize) -> String {
    format!("scan_reset{number}")
}

/// Whether a port of the TAP, or one of its numbered clocks and resets, may have this name.
pub fn is_tap_name(name: &str) -> bool {
    let digits = name.trim_start_matches(|c: char| !c.is_ascii_digit());
    let is_numbered = |number| [clock_name(number), reset_name(number)].contains(&name.into());
    TAP_PORTS.contains(&name) || digits.parse().is_ok_and(is_numbered)
}

impl Tap {
    /// Adds a port that takes the place of each of the design's clocks and resets in test mode.
    pub fn take_over(editor: &mut Editor, clocks: &[Wire], resets: &[Wire]) {
        // Of several clocks, none is the codec's.
        let clock_names = (usize::from(clocks.len() > 1)..).map(clock_name);
        let pins = clocks.iter().zip(clock_names).chain(resets.iter().zip((0..).map(reset_name)));
        editor.scope = TOP;
        for (&pin, name) in pins {
            let port = editor.netlist.add_input(&name);
            editor.netlist.inner_ports.push(port);
            if editor.test_ports.iter().any(|it| it.1 == pin) {
                editor.netlist.conceal(pin);
                editor.netlist.assigns.push(Assign::new(pin, port));
            } else {
                let inner = editor.detach([pin])[&pin];
                let source = editor.under_test(pin, port);
                editor.netlist.assigns.push(Assign::new(inner, source));
            }
        }
    }

    pub fn new(idcode: u32, netlist: &Netlist, access: &Access) -> Self {
        let pin = |wire, index, resting_level| {
            (wire, TapPin { name: netlist.wire_name(wire), index, resting_level })
        };
        let clocks = [access.clock].into_iter().chain(access.clocks.iter().copied()).zip(0..);
        let clocks = clocks.map(|(wire, index)| pin(wire, index, false)).collect_vec();
        let resets =
            access.reset_levels.iter().map(|&(bit, level)| pin(access.inputs[bit], bit, level));
        // Layout may change the order in which the scan cells first use them, but not their names.
        let by_number = |pins: Vec<(Wire, TapPin)>| {
            pins.into_iter()
                .map(|it| it.1)
                .sorted_by_key(|it| (it.name.len(), it.name.clone()))
                .collect()
        };
        Self { idcode, clocks: by_number(clocks), resets: by_number(resets.collect()) }
    }

    /// The chip: `netlist` with an instance of `module` on its [inner ports](Netlist::inner_ports).
    pub fn attach(netlist: &Netlist, module: String) -> Netlist {
        let mut chip = netlist.clone();
        let (mut pins, mut wires) = (Vec::new(), Vec::new());
        for name in TAP_PORTS {
            let direction = if name == "tdo" { Direction::Output } else { Direction::Input };
            let wire = chip.add_wire(TOP, name);
            chip.expose(wire, direction);
            pins.push(CellPin::new(name, direction));
            wires.push(wire);
        }
        for (wire, direction) in
            netlist.port_bits().filter(|it| netlist.inner_ports.contains(&it.0))
        {
            let signal = netlist.signal(wire);
            let facing =
                if direction == Direction::Input { Direction::Output } else { Direction::Input };
            pins.push(CellPin { bus: signal.bus, ..CellPin::new(&signal.name, facing) });
            wires.push(wire);
            chip.conceal(wire);
            chip.signals[netlist.owner(wire)].name = format!("{}jtag_{}", chip.prefix, signal.name);
        }
        let cell = chip.library.add(Cell {
            name: module,
            origin: CellOrigin::Codec,
            pins,
            ..Cell::default()
        });
        let name = format!("{}jtag", chip.prefix);
        chip.instances.push(Instance {
            name,
            cell,
            pins: wires,
            added: true,
            ..Instance::default()
        });
        chip.inner_ports.clear();
        chip
    }
}

/// Undoes [`Tap::attach`], also after layout. The TAP is found by the names of its cells and nets.
pub fn detach_tap(chip: &Netlist, mode_pins: &[ModePin]) -> Result<Netlist> {
    let lost = |what: String| {
        let remedy = "keep the TAP as a module of its own in synthesis, and keep the names of its ports and of the nets on them";
        Error::new(format!("the netlist has no {what}, so its TAP cannot be found"), remedy)
    };
    let mut netlist = chip.clone();
    let ports =
        TAP_PORTS.map(|name| chip.port(name).next().ok_or_else(|| lost(format!("port `{name}`"))));
    let ports: Vec<Wire> = ports.into_iter().collect::<Result<_>>()?;
    ports.iter().for_each(|&port| netlist.conceal(port));

    // The buffers that layout puts on the JTAG ports go with the TAP.
    let topology = Topology::of(chip);
    let signals = Signals::new(&topology, &[]);
    let roots = ports.iter().map(|&port| signals.literal(port).0).collect_vec();
    let is_on_port = |it: usize| {
        chip.instances[it].pins.iter().any(|&wire| roots.contains(&signals.literal(wire).0))
    };
    let mut in_tap = (0..chip.instances.len())
        .map(|it| after_tap(&chip.instance_name(it)).is_some() || is_on_port(it));
    netlist.instances.retain(|_| in_tap.next() == Some(false));
    if chip.instances.iter().enumerate().all(|(it, _)| after_tap(&chip.instance_name(it)).is_none())
    {
        return Err(lost(format!("instance `{PREFIX}jtag`")));
    }

    let named =
        chip.wires().filter_map(|wire| Some((after_tap(&chip.wire_name(wire))?.to_owned(), wire)));
    let named = named.sorted_by_key(|it| it.1).rev().collect::<rustc_hash::FxHashMap<_, _>>();
    let bits = |name: &str| match named.get(name) {
        Some(&only) => vec![only],
        None => (0..).map_while(|bit| named.get(&format!("{name}[{bit}]")).copied()).collect(),
    };
    let numbered =
        |name: fn(usize) -> String| (0..).map(name).take_while(|name| named.contains_key(name));
    let required = test_pins(PinUse::ALL, &[]);
    let signals = test_pins(PinUse::PORTS, mode_pins).into_iter().map(str::to_owned);
    for name in signals
        .chain(numbered(clock_name))
        .chain(numbered(reset_name))
        .chain([clock_name(0)])
        .unique()
    {
        let (mut bits, is_output) = (bits(&name), name == "scan_out");
        // Layout removes these if the codec does not read them. If it does, tracing will fail.
        if bits.is_empty() && ["scan_rst_n", "scan_bypass"].contains(&&*name) {
            bits.push(netlist.add_wire(TOP, ""));
        }
        if bits.is_empty() && required.contains(&&*name) {
            return Err(lost(format!("net `{PREFIX}jtag_{name}`")));
        }
        let Some(msb) = bits.len().checked_sub(1) else { continue };
        let is_bus = is_output || name == "scan_in";
        let signal = netlist.add_signal(TOP, &name, is_bus.then_some((msb as i32, 0)));
        let ports = netlist.signals[signal].wires();
        netlist.expose(ports.start(), if is_output { Direction::Output } else { Direction::Input });
        for (port, net) in ports.rev().zip(bits) {
            netlist.assigns.push(if is_output {
                Assign::new(port, net)
            } else {
                Assign::new(net, port)
            });
            netlist.inner_ports.push(port);
        }
    }
    match Topology::new(&netlist) {
        Ok(_) => Ok(netlist),
        Err(_) => Err(lost(format!("cell of `{PREFIX}jtag` on some of the TAP's nets"))),
    }
}

/// What follows `cubepress_jtag` and one separator in a name, if the name has that.
fn after_tap(name: &str) -> Option<&str> {
    let rest = name
        .split(PREFIX)
        .skip(1)
        .find_map(|rest| rest.trim_start_matches('_').strip_prefix("jtag"))?;
    if rest.is_empty() { Some(rest) } else { rest.strip_prefix(['_', '.', '/']) }
}
