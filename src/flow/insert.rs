//! The netlist's part of a build: the design rules before patterns are made, and the inserted
//! design after.

use std::path::{Path, PathBuf};

use super::write::Writer;
use crate::base::{Error, Result};
use crate::circuit::TOP;
use crate::codec::Hold;
use crate::config::{Config, CoreInput, Netlist, relative_to};
use crate::emit::{Bench, CellModels, Constraints, GateTestbench, MODELS, PowerScript, tcl};
use crate::fault::FaultModel;
use crate::formats::{read_netlist, verilog};
use crate::rtl::render;
use crate::scan::{Design, InsertedArea, Insertion, Socket, has_codec};

/// Reads a netlist of any kind, and gives what test generation works on.
pub fn prepare(config: &Config, core: &CoreInput, input: &Netlist) -> Result<(Design, Insertion)> {
    let path = &input.file.path;
    let netlist = read_netlist(path, &core.liberty_paths(), input.top.as_deref(), &config.name)?;
    let wrap = config.scan.wrap.as_ref().map(|wrap| wrap.value);
    let at_speed = config.atpg.faults == FaultModel::Transition;
    match (has_codec(&netlist), &config.scan.cells) {
        (false, _) => Insertion::prepare(netlist, &config.name, wrap, &config.scan.rules, at_speed),
        (true, Some(cells)) if config.cores.len() == 1 && core.cubes.is_none() => {
            Insertion::trace(netlist, wrap, cells.value, at_speed)
        }
        (true, _) => Err(Error::new(
            format!("{} has a codec already", path.display()),
            "for new patterns, build the solved.toml that made it, with --netlist and no cubes",
        )),
    }
}

impl Writer<'_> {
    /// The inserted design, its constraints and its testbench. `cycles` are those of the patterns
    /// and of the chain test.
    pub fn netlist(
        &mut self,
        insertion: &Insertion,
        cycles: [usize; 2],
        folder: &Path,
    ) -> Result<(Bench, Option<InsertedArea>)> {
        let (Config { name, timing, scan, .. }, codec) = (self.config, self.codec);
        let inserted = insertion.insert(&Socket {
            module: format!("{name}_codec"),
            wiring: codec.wiring(),
            outputs: codec.shell.compactor.outputs,
            all_hold: codec.shell.masks,
            holds_by_mux: scan.hold == Hold::Mux,
        });
        let title = String::from("// Scan and the codec of ../rtl were inserted by cubepress.");
        self.output.write(
            &format!("netlist/{name}.v"),
            title + "\n\n" + &verilog::write(&inserted.netlist),
        )?;
        // Under a faster decoder, a tester period holds several cycles of the clocks.
        let period = timing.shift_ns / codec.wiring().clock_ratio as f64;
        let constraints = Constraints::new(name, &inserted, *timing, period);
        self.output.write(&format!("netlist/{name}.sdc"), render(&constraints))?;
        self.output.write(&format!("sim/{MODELS}"), render(&CellModels::of(&inserted.netlist)))?;
        let in_sim = |file: &PathBuf| {
            tcl(&if file.is_absolute() {
                file.to_string_lossy().into_owned()
            } else {
                relative_to(file, &folder.join("sim"))
            })
        };
        let liberty: Vec<_> = self.config.cores[0].liberty_paths().iter().map(in_sim).collect();
        if !liberty.is_empty() {
            let top = tcl(&inserted.netlist.scopes[TOP].module);
            self.output
                .write("sim/power.tcl", render(&PowerScript { name, top, liberty, period }))?;
        }
        let testbench = GateTestbench::new(name, &inserted, period, cycles);
        self.modules("sim", [testbench.module()])?;
        Ok((testbench.bench(), inserted.area))
    }
}
