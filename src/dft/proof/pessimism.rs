//! Proves that one mapping of the codec or the TAP blocks every X that another mapping blocks.
//!
//! Scan cells hold X at power-up, and so do flip-flops with no reset. The RTL keeps those values
//! from spreading, but an optimiser may turn its gates into equivalent ones that do not. The chip
//! would work, yet fail every gate-level simulation.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::miter::{Miter, SatLiteral, TRUE};
use crate::circuit::Logic::{self, Const};
use crate::circuit::{Direction, Netlist, Op, Signals, Topology, Wire};

/// The inputs of the codec and of the TAP that come from scan cells.
const UNKNOWN_INPUTS: [&str; 2] = ["seg_out", "scan_out"];

/// A net's value on silicon, and whether a simulator knows that value.
#[derive(Clone, Copy)]
struct MaybeKnown {
    value: SatLiteral,
    known: SatLiteral,
}

/// Both are flat, and have the same ports, flip-flops and three-state buffers under the same names.
pub fn blocks_the_same_unknowns(reference: &Netlist, optimised: &Netlist) -> bool {
    let mut miter = Miter::new();
    let wanted = known_ends(reference, &mut miter);
    let found: FxHashMap<_, _> = known_ends(optimised, &mut miter).into_iter().collect();
    wanted.iter().all(|(end, wanted)| {
        found.get(end).is_some_and(|&found| {
            let is_lost = miter.and(*wanted, -found);
            miter.proves_equal(is_lost, -TRUE)
        })
    })
}

/// For each output, and each input of a cell that is no plain gate: its name, and when it is known.
fn known_ends(netlist: &Netlist, miter: &mut Miter) -> Vec<(String, SatLiteral)> {
    let topology = Topology::of(netlist);
    let signals = Signals::new(&topology, &[]);
    let mut nets = vec![MaybeKnown { value: -TRUE, known: TRUE }; netlist.wire_count()];
    nets[Wire::ONE].value = TRUE;
    let mut source = |wire: Wire, name: String, may_be_unknown: bool| {
        let known = if may_be_unknown { miter.variable(format!("known {name}")) } else { TRUE };
        nets[topology.net(wire)] = MaybeKnown { value: miter.variable(name), known };
    };
    for &port in &topology.inputs {
        let is_unknown = UNKNOWN_INPUTS.contains(&&*netlist.signal(port).name);
        source(port, netlist.wire_name(port), is_unknown);
    }
    for register in netlist.registers() {
        let storage = netlist.storage(register);
        let is_idle = |control| signals.resolve(register.instance, control) == Const(false);
        let has_no_reset = is_idle(&storage.clear) && is_idle(&storage.preset);
        source(netlist.state(register), netlist.register_name(register), has_no_reset);
    }
    for &net in &topology.order {
        if let Some((instance, logic)) = topology.function(net) {
            nets[net] = evaluate(logic, &|pin| nets[topology.net_at(instance, pin)], miter);
        }
    }
    let known = |wire| nets[topology.net(wire)].known;
    let mut ends =
        topology.outputs.iter().map(|&it| (netlist.wire_name(it), known(it))).collect_vec();
    for instance in 0..netlist.instances.len() {
        let cell = netlist.cell(instance);
        if !cell.storage.is_empty() || cell.pins.iter().any(|pin| pin.may_share_net()) {
            let end =
                |pin| (netlist.pin_name(instance, pin), known(netlist.wire(instance, pin as u32)));
            ends.extend(cell.facing(Direction::Input).map(end));
        }
    }
    ends
}

/// Evaluates a cell's function operator by operator, as its simulation model does.
fn evaluate(logic: &Logic, pin: &impl Fn(u32) -> MaybeKnown, miter: &mut Miter) -> MaybeKnown {
    let inverted = |it: MaybeKnown| MaybeKnown { value: -it.value, ..it };
    match logic {
        Const(level) => MaybeKnown { value: if *level { TRUE } else { -TRUE }, known: TRUE },
        Logic::Var(var) => pin(*var),
        Logic::Not(inner) => inverted(evaluate(inner, pin, miter)),
        Logic::Gate(op, terms) => {
            let terms = terms.iter().map(|term| evaluate(term, pin, miter)).collect_vec();
            let gate = |a: MaybeKnown, b: MaybeKnown| match op {
                Op::And => and(a, b, miter),
                Op::Or => inverted(and(inverted(a), inverted(b), miter)),
                _ => MaybeKnown {
                    value: miter.xor(a.value, b.value),
                    known: miter.and(a.known, b.known),
                },
            };
            terms.into_iter().reduce(gate).expect("a gate has terms")
        }
    }
}

fn and(a: MaybeKnown, b: MaybeKnown, miter: &mut Miter) -> MaybeKnown {
    let [a_blocks, b_blocks] = [a, b].map(|it| miter.and(it.known, -it.value));
    let (is_open, both_known) = (miter.and(-a_blocks, -b_blocks), miter.and(a.known, b.known));
    MaybeKnown { value: miter.and(a.value, b.value), known: -miter.and(is_open, -both_known) }
}
