//! Writes `solved.toml`: the config with every choice of the solver written out.

use std::path::Path;

use itertools::Itertools;
use toml::{Table, Value};

use super::input::{CoreInput, InputFile};
use super::pins::BUSES;
use super::plan::Config;
use crate::codec::Codec;
use crate::cost::Objective;
use crate::dft::{Hold, Inserted, Order};
use crate::rtl::wrap;
use crate::schemes::Fill;
use crate::shell::CompactorKind;

const HEADER: &str = "\
# Every choice of one build, pinned. Building this file gives the same RTL byte for byte, also for
# other cubes of the same width: cubepress build solved.toml --cubes FILE -o DIR
";

const COLUMNS: usize = 100;

impl Config {
    /// The text of a config that rebuilds `codec`, with paths relative to `folder`. `defaults` are
    /// the keys of `[scan]` whose default follows from the netlist.
    pub fn solved(
        &self,
        name: &str,
        (codec, inserted): (&Codec, Option<&Inserted>),
        mut defaults: Table,
        folder: &Path,
    ) -> String {
        let mut table = Table::new();
        table.insert("format".into(), (self.format as i64).into());
        table.insert("name".into(), name.into());
        table.insert("input".into(), self.input_table(folder).into());
        merge(&mut table, self.shared_settings(codec));
        merge(&mut table, codec.decompressor.settings());
        // Add the remaining keys as given. Nothing is left to solve, but ATPG follows the objective.
        let mut rest = self.written.clone();
        rest.retain(|key, _| !["input", "codec", "solve"].contains(&key));
        if self.has_netlist() {
            let objective = Objective::WORDS.word(self.solve.objective);
            merge(&mut rest, toml::toml! { solve.objective = objective });
        }
        merge(&mut table, rest);
        if table["scan"].get("order") != Some(&Order::WORDS.word(Order::Placement).into()) {
            defaults.remove("cell_order");
        }
        if self.format >= 3 {
            merge(&mut table, toml::toml! { scan = defaults });
        }
        for (signal, pins) in inserted.into_iter().flat_map(Inserted::shared_ports) {
            let pins =
                if BUSES.contains(&signal) { Value::from(pins) } else { Value::from(&*pins[0]) };
            let keys = Table::from_iter([(signal.to_owned(), pins)]);
            merge(&mut table, toml::toml! { pins = keys });
        }
        if let Some(&idcode) = self.pins.jtag.as_deref() {
            merge(&mut table, toml::toml! { pins.idcode = idcode });
        }
        let is_table = |(_, value): &(&String, &Value)| value.is_table();
        let (tables, plain): (Vec<_>, Vec<_>) = table.iter().partition(is_table);
        let section = |(name, keys): (&String, &Value)| {
            format!("\n[{name}]\n{}", keys.as_table().into_iter().flatten().map(line).join(""))
        };
        let plain = plain.into_iter().map(line);
        format!("{HEADER}{}", plain.chain(tables.into_iter().map(section)).join(""))
    }

    fn shared_settings(&self, codec: &Codec) -> Table {
        let compactor = &codec.shell.compactor;
        let (cells, outputs) = (codec.wiring().cells() as i64, compactor.outputs as i64);
        let (hold, kind) =
            (Hold::WORDS.word(self.scan.hold()), CompactorKind::WORDS.word(compactor.kind()));
        let (scheme, mask, fill) =
            (codec.scheme, codec.shell.masks, Fill::WORDS.word(*self.power.fill));
        let (timing, settle) = (self.timing, self.timing.settle as i64);
        let mut table = toml::toml! {
            [scan]
            cells = cells
            hold = hold
            [codec]
            scheme = scheme
            [compactor]
            kind = kind
            outputs = outputs
            mask = mask
            [timing]
            shift_ns = (timing.shift_ns)
            capture_ns = (timing.capture_ns)
            settle = settle
            [power]
            fill = fill
        };
        if let Some(seed) = codec.shell.compactor_seed.filter(|&seed| seed > 0) {
            merge(&mut table, toml::toml! { compactor.deal = (seed as i64) });
        }
        if let Some(misr) = &compactor.misr {
            let exponents = misr.polynomial.exponents().into_iter().map(|e| e as i64).collect_vec();
            merge(&mut table, toml::toml! { compactor.polynomial = exponents });
        }
        table
    }

    fn input_table(&self, folder: &Path) -> Table {
        match &self.cores[..] {
            [only] if only.name.is_empty() => core_table(only, folder),
            cores => {
                let cores = cores.iter().map(|core| core_table(core, folder)).collect_vec();
                toml::toml! { cores = cores }
            }
        }
    }
}

fn core_table(core: &CoreInput, folder: &Path) -> Table {
    let path = |file: &InputFile| Value::from(&*file.seen_from(folder).to_string_lossy());
    let paths = |files: &[InputFile]| {
        (!files.is_empty()).then(|| Value::from(files.iter().map(path).collect_vec()))
    };
    let netlist = core.netlist.as_ref();
    let random = core.random.map(|random| {
        let (cells, cubes) = (random.cells as i64, random.cubes as i64);
        toml::toml! { cells = cells  cubes = cubes  density = (random.density) }.into()
    });
    let keys = [
        ("name", (!core.name.is_empty()).then(|| core.name.clone().into())),
        ("netlist", netlist.map(|netlist| path(&netlist.file))),
        ("verilog", netlist.and_then(|netlist| paths(&netlist.verilog))),
        ("liberty", paths(&core.liberty)),
        ("top", netlist.and_then(|netlist| netlist.top.clone()).map(Value::from)),
        ("def", netlist.and_then(|netlist| netlist.def.as_ref().map(path))),
        ("sdc", netlist.and_then(|netlist| netlist.sdc.as_ref().map(path))),
        ("cubes", core.cubes.as_ref().map(path)),
        ("random", random),
        ("protected", core.protected.then_some(true.into())),
    ];
    keys.into_iter().filter_map(|(key, value)| Some((key.to_owned(), value?))).collect()
}

/// `text` as a TOML string.
pub fn quoted(text: &str) -> String {
    Value::from(text).to_string()
}

/// Adds the keys of `extra` that `table` lacks.
fn merge(table: &mut Table, extra: Table) {
    for (key, value) in extra {
        match (table.get_mut(&key), value) {
            (Some(Value::Table(inner)), Value::Table(extra)) => merge(inner, extra),
            (Some(_), _) => {}
            (None, value) => drop(table.insert(key, value)),
        }
    }
}

/// Formats `key = value`, and wraps a long list over several lines.
fn line((key, value): (&String, &Value)) -> String {
    let line = format!("{key} = {value}\n");
    match value.as_array().filter(|_| line.len() > COLUMNS) {
        Some(items) => format!("{key} = [\n  {},\n]\n", wrap(items, ",", 2)),
        None => line,
    }
}
