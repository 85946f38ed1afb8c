//! The netlist's part of a build: the design rules before patterns are made, and the inserted
//! design after.

use std::path::{Path, PathBuf};

use itertools::Itertools;

use crate::base::{Error, Problem, Result, warn};
use crate::circuit::TOP;
use crate::codec::{Codec, Hold};
use crate::config::{Config, CoreInput, Netlist, relative_to};
use crate::emit::{Bench, CellModels, Constraints, GateTestbench, MODELS, MissionTestbench, PowerScript, tcl};
use crate::fault::FaultModel;
use crate::formats::{NetlistFiles, verilog};
use crate::rtl::render;
use crate::scan::{Design, Inserted, Insertion, Request, Socket, has_test_logic, prove_mission_mode};
use super::workload::Workload;
use super::write::Writer;

/// Reads a netlist of any kind, and gives what test generation works on.
pub fn prepare(config: &Config, core: &CoreInput, input: &Netlist) -> Result<(Design, Insertion)> {
    let (path, liberty) = (&input.file.path, core.liberty_paths());
    let files = NetlistFiles {
        netlist: path,
        liberty: &liberty,
        top: input.top.as_deref(),
        format_1: config.format == 1,
    };
    let netlist = files.read(&config.name)?;
    let request = Request {
        name: &config.name,
        wrap: config.scan.wrap.as_ref(),
        rules: &config.scan.rules,
        at_speed: config.atpg.faults == FaultModel::Transition,
        holds_by_mux: config.scan.holds_by_mux.as_ref(),
        is_core: config.cores.len() > 1,
    };
    match (has_test_logic(&netlist), &config.scan.cells) {
        (false, _) => Insertion::prepare(netlist, request),
        (true, Some(cells)) if !request.is_core && core.cubes.is_none() => {
            Insertion::trace(netlist, request, cells.value)
        }
        (true, _) => Err(Error::new(
            format!("{} has a codec already, to judge by the names in it", path.display()),
            "for new patterns, build the solved.toml that made it, with --netlist and no cubes; \
             if the design itself has all of our test ports, rename one",
        )),
    }
}

/// Puts the codec into a lone netlist, and gives the text of the result once that is proved.
pub fn insert<'a>(
    config: &mut Config,
    workload: &'a Workload,
    codec: &Codec,
) -> Result<Option<(Inserted<'a>, String)>> {
    let Some(insertion) = workload.lone_insertion() else { return Ok(None) };
    let ours = |name: &str| {
        let testbenches = ["gates_tb", "mission_tb"].map(|part| format!("{name}_{part}"));
        codec.rtl(name).into_iter().map(|module| module.name).chain(testbenches).collect_vec()
    };
    let clash = |name: &str| {
        let ours = ours(name);
        insertion.module_names().find(|module| ours.iter().any(|it| it == module))
    };
    while let Some(module) = clash(&config.name).filter(|_| !config.is_named()) {
        config.name += "_scan";
        let message =
            format!("the design has a module `{module}`, so this build is named `{}`", config.name);
        warn(&Problem::new(message, "to choose another, set `name` in a config"));
    }
    let mut inserted = insertion.insert(&Socket {
        module: format!("{}_codec", config.name),
        wiring: codec.wiring(),
        outputs: codec.shell.compactor.outputs,
        all_hold: codec.shell.masks,
        holds_by_mux: config.scan.hold == Hold::Mux,
    })?;
    if inserted.original.is_some() {
        inserted.free_module_names(&ours(&config.name))?;
    }
    let title = "// Scan and the codec of ../rtl were inserted by cubepress.";
    let text = format!("{title}\n\n{}", verilog::write(&inserted.netlist));
    inserted.original.map_or(Ok(()), |original| prove_mission_mode(original, &text))?;
    Ok(Some((inserted, text)))
}

impl Writer<'_> {
    /// The inserted design, its constraints and its testbenches. `cycles` are those of the patterns
    /// and of the chain test.
    pub fn netlist(
        &mut self,
        inserted: &Inserted,
        text: &str,
        cycles: [usize; 2],
        folder: &Path,
    ) -> Result<Vec<Bench>> {
        let (Config { name, timing, .. }, codec) = (self.config, self.codec);
        self.output.write(&format!("netlist/{name}.v"), text)?;
        // Under a faster decoder, a tester period holds several cycles of the clocks.
        let period = timing.shift_ns / codec.wiring().clock_ratio as f64;
        let constraints = Constraints::new(name, inserted, *timing, period);
        self.output.write(&format!("netlist/{name}.sdc"), render(&constraints))?;
        self.output.write(
            &format!("sim/{MODELS}"),
            render(&CellModels::of(inserted.original.into_iter().chain([&inserted.netlist]))),
        )?;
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
        let testbench = GateTestbench::new(name, inserted, period, cycles);
        self.modules("sim", [testbench.module()])?;
        let mission = inserted
            .original
            .map(|original| MissionTestbench::new(name, original, &inserted.netlist));
        self.modules("sim", mission.iter().flat_map(MissionTestbench::modules))?;
        Ok([testbench.bench()].into_iter().chain(mission.map(|it| it.bench())).collect())
    }
}
