//! Recognises our test logic in a netlist that has been through synthesis and layout.

use itertools::Itertools;

use crate::base::Id;
use crate::circuit::{
    CellOrigin, CellPin, Direction, Logic, Netlist, PREFIX, Signals, Topology, Wire,
};
use crate::design::{ModePin, PinUse, test_pins};
use crate::dft::drc::Violations;
use crate::dft::mission::with_test_mode;

/// Whether cubepress has inserted test logic in any module of this netlist, flattened or not. One
/// matching name is not enough, because a design could have it by chance, unless the config
/// `hides_ports`: the test signals then have no ports of their own, and may have lost their names.
pub fn has_test_logic(netlist: &Netlist, hides_ports: bool) -> bool {
    let ports = test_pins(PinUse::PORTS, &[]);
    let has_ports = netlist.scopes.iter().any(|scope| {
        let has =
            |name: &&str| scope.ports.iter().any(|port| netlist.signals[port.signal].name == *name);
        ports.iter().all(has)
    });
    let has_codec =
        (0..netlist.instances.len()).any(|it| netlist.cell(it).origin == CellOrigin::Codec);
    let mut inserted = netlist
        .instances
        .iter()
        .map(|it| &it.name)
        .filter(|name| is_inserted_name(name))
        .peekable();
    let has_signal = || {
        let is_test = |name: &str| {
            let is_added = |end| name.contains(PREFIX) && name.ends_with(end);
            name == "test_mode" || is_added("test_mode") || is_added("seg_shift")
        };
        netlist.signals.iter().any(|signal| is_test(&signal.name))
    };
    has_ports && !hides_ports
        || has_codec
        || inserted.peek().is_some()
            && (hides_ports || has_signal() || inserted.any(|name| !name.starts_with(PREFIX)))
}

/// Whether some part of an instance's path is a name that insertion gives.
fn is_inserted_name(path: &str) -> bool {
    path.split(PREFIX).skip(1).map(|rest| rest.trim_start_matches('_')).any(|rest| {
        let is_numbered = |stem| {
            rest.strip_prefix(stem)
                .is_some_and(|it: &str| it.starts_with(|c: char| c.is_ascii_digit()))
        };
        rest.starts_with("codec") || ["u", "shadow", "tie"].into_iter().any(is_numbered)
    })
}

/// Marks test logic, known by its name or as a gate that the test pins control. Returns a DRC
/// violation for the logic that `test_mode` cuts off or that feeds a black box, as before layout.
pub fn mark_test_logic(
    netlist: &mut Netlist,
    topology: &Topology,
    ties: &[(Wire, bool)],
) -> Violations {
    let (held, free, as_read) =
        (Signals::new(topology, ties), Signals::new(topology, &[]), topology.netlist);
    let test_mode = as_read.test_port("test_mode").map(|pin| topology.net(pin)).collect_vec();
    let mut violations = Violations::default();
    for (index, instance) in netlist.instances.iter_mut().enumerate() {
        let (cell, name) = (as_read.cell(index), as_read.instance_name(index));
        let is_steered =
            |&wire: &Wire| held.constant(wire).is_some() && free.constant(wire).is_none();
        let is_gate = cell.storage.is_empty() && !cell.is_black_box();
        instance.added = is_inserted_name(&name)
            || cell.origin == CellOrigin::Codec
            || is_gate && instance.pins.iter().any(is_steered);
        let selects = instance.pins.iter().any(|&wire| test_mode.contains(&free.literal(wire).0));
        let is_box = cell.is_black_box() && cell.origin != CellOrigin::Codec;
        if is_box || selects && is_gate {
            let violation = violations.note(
                "mended before layout",
                "test mode does not see all that feeds it",
                name,
            );
            let inputs = cell.facing(Direction::Input);
            inputs
                .for_each(|pin| violations.unobserved(topology.net(instance.pins[pin]), violation));
        }
    }
    violations.propagate(topology);
    violations
}

/// Marks the cells of a codec that has been mapped and has lost its name: the flip-flops that
/// `scan_rst_n` resets, and the gates around them that have no effect in mission mode.
pub fn mark_mapped_codec(netlist: &mut Netlist, topology: &Topology, mode_pins: &[ModePin]) {
    let as_read = topology.netlist;
    let ports = |names: &[&str]| {
        names
            .iter()
            .flat_map(|name| as_read.test_port(name))
            .map(|pin| topology.net(pin))
            .collect_vec()
    };
    let [signals, in_test] = [false, true].map(|level| with_test_mode(topology, level));
    let (reset, scan_out) = (ports(&["scan_rst_n"]), ports(&["scan_out"]));
    // For each net: whether mission mode uses it, and whether it is after or before the codec.
    let mut matters = vec![false; as_read.wire_count()];
    let (mut follows, mut feeds) = (matters.clone(), matters.clone());
    let mark = |marks: &mut [bool], nets: &[Wire]| nets.iter().for_each(|&net| marks[net] = true);
    mark(&mut follows, &ports(&test_pins(&[PinUse::Stimulus], mode_pins)));
    mark(&mut follows, &ports(&["scan_bypass"]));
    mark(&mut feeds, &scan_out);
    let outputs = topology.outputs.iter().map(|&pin| topology.net(pin));
    let is_shared = as_read.shared_port("scan_out").is_some();
    mark(&mut matters, &outputs.filter(|net| is_shared || !scan_out.contains(net)).collect_vec());
    let live = |instance: usize, logic: &Logic| {
        topology.reads(instance, &signals.unblocked(instance, logic)).collect_vec()
    };
    for register in as_read.registers() {
        let (instance, it) = (register.instance, as_read.storage(register));
        let controls = [&it.clear, &it.preset].map(|logic| in_test.resolve(instance, logic).vars());
        if controls.concat().iter().any(|net| reset.contains(net)) {
            netlist.instances[instance].added = true;
            mark(&mut follows, &[as_read.state(register)]);
            mark(&mut feeds, &topology.reads(instance, &it.data).collect_vec());
        } else if !netlist.instances[instance].added {
            mark(
                &mut matters,
                &[&it.data, &it.clock, &it.clear, &it.preset]
                    .map(|logic| live(instance, logic))
                    .concat(),
            );
        }
    }
    let is_gate = |instance: usize| {
        let cell = as_read.cell(instance);
        let is_plain =
            |pin: &CellPin| !pin.may_share_net() && (pin.function.is_some() || !pin.drives());
        cell.storage.is_empty() && cell.pins.iter().all(is_plain)
    };
    let nets = |instance: usize, direction| {
        as_read
            .cell(instance)
            .facing(direction)
            .map(move |pin| topology.net_at(instance, pin as u32))
    };
    let instances = 0..as_read.instances.len();
    let others =
        instances.clone().filter(|&it| !is_gate(it) && as_read.cell(it).storage.is_empty());
    let cut = topology.cuts.iter().flat_map(|&net| topology.drivers(net)).map(|at| at.instance);
    for instance in others.filter(|&it| as_read.cell(it).origin != CellOrigin::Codec).chain(cut) {
        mark(&mut matters, &nets(instance, Direction::Input).collect_vec());
    }
    for &net in topology.order.iter().rev() {
        if let Some((gate, logic)) = topology.function(net).filter(|_| matters[net]) {
            mark(&mut matters, &live(gate, logic));
        }
        if feeds[net] {
            mark(&mut feeds, topology.fanin(net));
        }
    }
    for &net in topology.order.iter().filter(|&&net| !matters[net]) {
        follows[net] |= topology.fanin(net).iter().any(|&input| follows[input]);
    }
    for gate in instances.filter(|&it| is_gate(it)) {
        let outputs = || nets(gate, Direction::Output).map(|net| net.index());
        netlist.instances[gate].added |=
            outputs().all(|net| !matters[net]) && outputs().any(|net| follows[net] || feeds[net]);
    }
}
