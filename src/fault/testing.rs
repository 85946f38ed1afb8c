//! Test helpers: small random circuits, and a slow reference simulator for one fault at a time.

use super::collapse::{NetFault, NetPart, taps};
use super::model::FaultModel;
use crate::base::{Id, RngExt, seeded};
use crate::circuit::{Builder, Circuit, Flop, Net, Op, Pin, Sites};
use crate::cube::Cube;

/// The circuit has constants and repeated inputs. Some seeds add X sources or restrict the sites.
pub fn random_circuit(seed: u64, columns: usize, gates: usize) -> Circuit {
    let (mut random, mut builder) = (seeded(seed, 0), Builder::default());
    let nets = (columns + gates) as u32;
    let id = |index: u32| Net::new(index as usize);
    for index in 0..nets {
        let net = builder.net(format!("n{index}"));
        let op = match random.random_range(0..40) {
            _ if index < columns as u32 => Op::Source,
            0 => Op::Zero,
            1 if seed % 7 < 2 => Op::Unknown,
            2..8 => Op::Xor,
            8..24 => Op::Or,
            _ => Op::And,
        };
        let logic = matches!(op, Op::And | Op::Or | Op::Xor);
        let pins = if logic { [1, 1, 2, 2, 2, 3, 4][random.random_range(0..7)] } else { 0 };
        let fanin =
            (0..pins).map(|_| id(random.random_range(index.saturating_sub(14)..index))).collect();
        builder.drive(net, op, (logic || op == Op::Zero) && random.random(), fanin);
    }
    builder.inputs = Net::range(0..columns / 3).collect();
    let flop = |state| Flop { state, next: id(random.random_range(0..nets)) };
    builder.flops = Net::range(columns / 3..columns).map(flop).collect();
    builder.outputs = [nets - 1, nets - 2, random.random_range(0..nets - 2)].map(id).into();
    if seed.is_multiple_of(11) {
        let pins = (0..nets).step_by(2).map(|net| Pin { net: id(net), name: format!("u{net}/Y") });
        builder.sites = Sites::Pins(pins.collect());
    }
    builder.finish().unwrap()
}

/// The taps at which `pattern` detects `fault`, as indices into [`super::FaultList::taps`].
pub fn failing_points(
    circuit: &Circuit,
    kind: FaultModel,
    fault: &NetFault,
    pattern: &Cube,
) -> Vec<usize> {
    let changes = changed_points(circuit, kind, fault, pattern).into_iter();
    changes.filter_map(|(point, is_known)| is_known.then_some(point)).collect()
}

/// The taps whose known value `fault` changes, each with whether the faulty value is known too.
pub fn changed_points(
    circuit: &Circuit,
    kind: FaultModel,
    fault: &NetFault,
    pattern: &Cube,
) -> Vec<(usize, bool)> {
    let mut columns: Vec<_> = pattern.iter().collect();
    let mut points = circuit.flops.len() + circuit.outputs.len();
    if kind == FaultModel::Transition {
        let (nets, next) = simulate(circuit, &columns, None);
        if nets[fault.net] != Some(fault.stuck) {
            return Vec::new();
        }
        points = circuit.flops.len();
        columns[circuit.inputs.len()..].copy_from_slice(&next[..points]);
    }
    let (good, faulty) =
        (simulate(circuit, &columns, None).1, simulate(circuit, &columns, Some(fault)).1);
    let changed = (0..points).filter(|&at| good[at].is_some() && good[at] != faulty[at]);
    changed.map(|at| (at, faulty[at].is_some())).collect()
}

type Values = Vec<Option<bool>>;

/// Returns the values of the nets and those of the taps.
fn simulate(circuit: &Circuit, columns: &Values, fault: Option<&NetFault>) -> (Values, Values) {
    let mut nets = vec![None; circuit.nets().len()];
    circuit.columns().zip(columns).for_each(|(net, &value)| nets[net] = value);
    let read = |nets: &Values, net: Net, part: NetPart| {
        let whole = |part| matches!(part, NetPart::Stem | NetPart::CellPin(_));
        let hit = fault.filter(|f| f.net == net && (whole(f.part) || f.part == part));
        hit.map_or(nets[net], |fault| Some(fault.stuck))
    };
    for gate in circuit.nets() {
        let pins = circuit.fanin(gate).iter().zip(0..);
        let inputs: Values =
            pins.map(|(&n, pin)| read(&nets, n, NetPart::ToGate { gate, pin })).collect();
        let decided_by = |value: bool| match inputs.contains(&Some(value)) {
            true => Some(value),
            false => (!inputs.contains(&None)).then_some(!value),
        };
        let value = match circuit.gate(gate).op {
            Op::Source | Op::Unknown => nets[gate],
            Op::Zero => Some(false),
            Op::And => decided_by(false),
            Op::Or => decided_by(true),
            Op::Xor => inputs.iter().try_fold(false, |sum, input| Some(sum ^ (*input)?)),
        };
        nets[gate] = value.map(|value| value ^ circuit.gate(gate).inverts);
    }
    let points = taps(circuit).map(|(net, part)| read(&nets, net, part)).collect();
    (nets, points)
}

pub fn every_pattern(columns: usize) -> Vec<Cube> {
    let pattern = |bits: usize| (0..columns).map(|at| Some(bits >> at & 1 == 1)).collect();
    (0..1 << columns).map(pattern).collect()
}
