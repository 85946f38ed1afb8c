//! Joins the test models of several cores into one.

use super::model::{Capture, Column, TestModel};
use super::ports::{TesterPort, TesterPorts};
use crate::circuit::{Builder, Circuit, Flop, Net, Pin, Sites};

impl TestModel {
    /// Joins cores that share only the codec's clock. Each part has a prefix for its names and the
    /// index of its first cell. Cells that belong to no part keep their values in capture.
    pub fn side_by_side(parts: &[(String, usize, &TestModel)], cell_names: &[String]) -> Self {
        let mut all = Self {
            circuit: Circuit::default(),
            columns: Vec::new(),
            cells: cell_names.iter().map(|name| (name.clone(), Capture::Keeps)).collect(),
            ports: TesterPorts {
                constants: parts[0].2.ports.constants.clone(),
                ..TesterPorts::default()
            },
            observed: Vec::new(),
            pad_enables: Vec::new(),
            optional_flops: 0,
            captures: vec![u64::MAX],
            slow_paths: Vec::new(),
            unknowns: parts.iter().find_map(|(_, _, part)| part.unknowns.clone()),
        };
        let (mut builder, mut of_flops, mut pins) = (Builder::default(), Vec::new(), Vec::new());
        for (prefix, first_cell, part) in parts {
            let (flops, outputs, bits) =
                (builder.flops.len(), builder.outputs.len(), all.ports.input_bits());
            copy(&part.circuit, prefix, &mut builder, &mut pins);
            let mut columns = part.columns.iter().map(|&column| match column {
                Column::Cell(cell) => Column::Cell(first_cell + cell),
                Column::Pin(bit) => Column::Pin(bits + bit),
                Column::LateReset(bit) => Column::LateReset(bits + bit),
                Column::Clocking(_) => unreachable!("a core has one clock"),
            });
            all.columns.extend(columns.by_ref().take(part.circuit.inputs.len()));
            of_flops.extend(columns);
            for ((_, capture), (_, to)) in part.cells.iter().zip(&mut all.cells[*first_cell..]) {
                *to = match *capture {
                    Capture::Keeps => Capture::Keeps,
                    Capture::Flop(flop) => Capture::Flop(flops + flop),
                    Capture::Output(output) => Capture::Output(outputs + output),
                };
            }
            let port = |port: &TesterPort| TesterPort {
                name: format!("{prefix}{}", port.name),
                ..port.clone()
            };
            all.ports
                .reset_levels
                .extend(part.ports.reset_levels.iter().map(|&(bit, level)| (bits + bit, level)));
            all.ports.inputs.extend(part.ports.inputs.iter().map(port));
            all.ports.outputs.extend(part.ports.outputs.iter().map(port));
            all.observed.extend(part.observed.iter().map(|output| outputs + output));
        }
        if parts.iter().any(|(_, _, part)| part.circuit.sites != Sites::Everywhere) {
            builder.sites = Sites::Pins(pins);
        }
        all.columns.append(&mut of_flops);
        Self { circuit: builder.finish().expect("no part has a loop"), ..all }
    }
}

/// Adds `circuit` to `builder`, and its fault sites to `pins`.
fn copy(circuit: &Circuit, prefix: &str, builder: &mut Builder, pins: &mut Vec<Pin>) {
    let name = |net| format!("{prefix}{}", circuit.name(net));
    let nets: Vec<Net> = circuit.nets().map(|net| builder.net(name(net))).collect();
    let new = |net: &Net| nets[*net];
    for net in circuit.nets() {
        let gate = circuit.gate(net);
        builder.drive(
            new(&net),
            gate.op,
            gate.inverts,
            circuit.fanin(net).iter().map(new).collect(),
        );
    }
    builder.inputs.extend(circuit.inputs.iter().map(new));
    builder.outputs.extend(circuit.outputs.iter().map(new));
    let flop = |flop: &Flop| Flop { state: new(&flop.state), next: new(&flop.next) };
    builder.flops.extend(circuit.flops.iter().map(flop));
    if let Sites::Pins(own) = &circuit.sites {
        pins.extend(
            own.iter().map(|pin| Pin { net: new(&pin.net), name: format!("{prefix}{}", pin.name) }),
        );
    }
}
