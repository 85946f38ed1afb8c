//! Tests that a pattern set and its fault status can be saved and read back unchanged.

use std::fs;
use std::path::Path;

use super::prepared::Prepared;
use crate::config::{Config, ConfigRequest};
use crate::cube::Cube;
use crate::fault::FaultStatus;
use crate::generate::generate_patterns;
use crate::inputs::Inputs;
use crate::patterns::{Cycle, CycleSink, PatternSet, Step};
use crate::select::select_codec;
use crate::workers::WorkerPool;

/// Every cycle of a program, as text.
struct Cycles(Vec<String>);

impl CycleSink for Cycles {
    fn step(&mut self, _: Step) -> crate::base::Result<()> {
        Ok(())
    }

    fn cycle(&mut self, cycle: &Cycle) -> crate::base::Result<()> {
        self.0.push(format!(
            "{} {:?}",
            cycle.timing.word(),
            (
                cycle.inputs,
                cycle.scan_out,
                cycle.clocks,
                cycle.pins.map(Cube::to_string),
                cycle.outputs.map(Cube::to_string)
            )
        ));
        Ok(())
    }
}

#[test]
fn a_saved_pattern_set_and_fault_status_read_back_unchanged() {
    let scratch = tempfile::tempdir().unwrap();
    let project = Path::new(env!("CARGO_MANIFEST_DIR")).display();
    let netlist = format!(
        "netlist = '{project}/tests/designs/unruly.v'\nliberty = ['{project}/configs/tutorial/cells.lib']"
    );
    let (path, saved) = (scratch.path().join("c.toml"), scratch.path().join("saved.json"));
    for input in [
        format!("{netlist}\n[scan]\nunknowns = 'mask'"),
        format!("{netlist}\n[atpg]\nfaults = 'transition'"),
        format!("cubes = '{project}/configs/designs/counter.stil'"),
        format!("cubes = '{project}/configs/designs/uart.cubes'\n[scan]\nchains = 16"),
    ] {
        fs::write(&path, format!("[input]\n{input}\n[codec]\nscheme = 'lpils'\nchannels = 1"))
            .unwrap();
        let config =
            Config::read(&ConfigRequest { config: path.clone(), ..Default::default() }).unwrap();
        let (inputs, pool) = (Inputs::read(&config, 1).unwrap(), WorkerPool::alone());
        let prepared = Prepared::new(&config, &inputs, 1, pool);
        let setup = prepared.setup();
        let codec = select_codec(setup).unwrap().codec;
        let generated = generate_patterns(setup, &codec, Some(0));

        fs::write(&saved, serde_json::to_vec(&generated).unwrap()).unwrap();
        let read: (PatternSet, Vec<FaultStatus>) =
            serde_json::from_slice(&fs::read(&saved).unwrap()).unwrap();
        assert_eq!(read, generated);
        let [before, after] = [&generated.0, &read.0].map(|set| {
            let mut cycles = Cycles(Vec::new());
            setup.program(set, &codec).run(&mut cycles).unwrap();
            cycles.0
        });
        assert!(before == after && before.len() > generated.0.patterns.len());
    }
}
