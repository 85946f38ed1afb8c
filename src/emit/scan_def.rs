//! The DEF `SCANCHAINS` of the inserted netlist, which tell a layout tool what it may reorder.

use askama::Template;
use itertools::Itertools;

use crate::circuit::{Netlist, TOP};
use crate::dft::{Inserted, ReorderableRun, Segment, ShiftStage, move_to_mapped, reorderable_runs};

#[derive(Template)]
#[template(path = "netlist/scan.def", syntax = "hdl")]
pub struct ScanDef {
    file: String,
    design: String,
    chains: Vec<DefChain>,
}

struct DefChain {
    name: String,
    start: String,
    stop: String,
    /// The scan cells that move alone.
    floating: Vec<String>,
    /// The cells of each scan cell that moves with its muxes or inverters.
    ordered: Vec<Vec<String>>,
}

impl ScanDef {
    /// It describes the `mapped` netlist if there is one, since that goes to layout.
    pub fn new(
        name: &str,
        inserted: &Inserted,
        mapped: Option<&Netlist>,
        segments: &[Segment],
    ) -> Self {
        let (netlist, mut runs) =
            (mapped.unwrap_or(&inserted.netlist), reorderable_runs(inserted, segments));
        mapped.into_iter().for_each(|mapped| move_to_mapped(&mut runs, &inserted.netlist, mapped));
        let file = format!("{name}{}.v", if mapped.is_some() { "_mapped" } else { "" });
        let numbered =
            runs.chunk_by(|a, b| a.segment == b.segment).flat_map(|it| it.iter().zip(0..));
        let chains = numbered.map(|(run, part)| DefChain::new(netlist, run, part)).collect();
        Self { file, design: escaped(&netlist.scopes[TOP].module), chains }
    }
}

impl DefChain {
    fn new(netlist: &Netlist, run: &ReorderableRun, part: usize) -> Self {
        let component =
            |instance| netlist.instance_path(instance).into_iter().map(escaped).join("/");
        let pin = |instance: usize, pin: usize| {
            let cell = netlist.cell(instance);
            format!("{}{}", escaped(&cell.pins[pin].name), cell.subscript(pin))
        };
        let end = |(instance, at)| format!("{} {}", component(instance), pin(instance, at));
        let stage = |&ShiftStage { instance, input, output }: &ShiftStage| {
            let [input, output] = [input, output].map(|at| pin(instance, at));
            format!("{} ( IN {input} ) ( OUT {output} )", component(instance))
        };
        let cells = run.cells.iter().map(|stages| stages.iter().map(stage).collect_vec());
        let (floating, ordered): (Vec<_>, _) = cells.partition(|stages| stages.len() == 1);
        Self {
            name: format!("segment{}_{part}", run.segment),
            start: end(run.start),
            stop: end(run.stop),
            floating: floating.concat(),
            ordered,
        }
    }
}

fn escaped(name: &str) -> String {
    let escape = |c: char| if r"\/[]*%#;".contains(c) { format!(r"\{c}") } else { c.into() };
    name.chars().map(escape).collect()
}
