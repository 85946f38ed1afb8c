//! The design with its chosen codec: scan insertion, and the proof of mission mode.

use itertools::Itertools;

use crate::base::{Problem, Result, timed, warn};
use crate::circuit::Netlist;
use crate::codec::Codec;
use crate::config::Config;
use crate::design::TestModel;
use crate::dft::{CodecInterface, Inserted, Insertion, ModeSource, Mounting, prove_mission_mode};
use crate::formats::verilog;
use crate::inputs::Inputs;

pub struct ScanDesign<'a> {
    /// The prefix of every module and file of the build.
    pub name: String,
    /// The inserted netlist and its Verilog text. It is `None` unless the design is a single
    /// netlist, because several cores belong to a chip whose top level is not given.
    pub netlist: Option<(Inserted<'a>, String)>,
    /// After layout: the test models, with each cell numbered by its place in the codec's segments.
    pub renumbered: Option<Vec<TestModel>>,
}

/// The inserted netlist with nothing but library cells, and its Verilog text.
pub struct MappedDesign {
    pub netlist: Netlist,
    pub text: String,
}

impl MappedDesign {
    pub fn new(netlist: Netlist) -> Self {
        let title = "// Scan and a codec were inserted by cubepress, and mapped to the library.";
        Self { text: format!("{title}\n\n{}", verilog::write(&netlist)), netlist }
    }
}

impl<'a> ScanDesign<'a> {
    pub fn new(config: &Config, inputs: &'a Inputs, codec: &Codec) -> Result<Self> {
        let Some(insertion) = inputs.only_insertion() else {
            return Ok(Self { name: config.name.clone(), netlist: None, renumbered: None });
        };
        let name = free_name(config, insertion, codec);
        let mut inserted = insertion.insert(&CodecInterface {
            name: &name,
            wiring: codec.wiring(),
            outputs: codec.shell.compactor.outputs,
            all_hold: codec.shell.masks,
            hold: config.scan.hold(),
            mounting: match config.format {
                ..3 => Mounting::AsInWrapper,
                _ => Mounting::Isolated {
                    has_flops: codec.has_flops(),
                    compacts: codec.shell.compacts(),
                },
            },
            bypass: &codec.shell.bypass,
        })?;
        if inserted.original.is_some() {
            inserted.rename_clashing_modules(&generated_modules(config, &name, codec))?;
        }
        let title = "// Scan and the codec of ../rtl were inserted by cubepress.";
        let text = format!("{title}\n\n{}", verilog::write(inserted.chip()));
        let renumbered = inserted.places.as_ref().map(|places| {
            inputs.test_models().iter().map(|model| model.renumbered(places)).collect()
        });
        Ok(Self { name, netlist: Some((inserted, text)), renumbered })
    }

    /// Fails unless each netlist as written is equivalent to the original in mission mode.
    pub fn prove(&self, mapped: Option<&MappedDesign>) -> Result<()> {
        let Some((inserted @ Inserted { original: Some(original), .. }, text)) = &self.netlist
        else {
            return Ok(());
        };
        let source = match inserted.tap {
            Some(_) => ModeSource::Tap(inserted.mode_pin),
            None => ModeSource::Ports(&inserted.netlist.shared_ports),
        };
        timed("proving mission mode", || prove_mission_mode(original, text, source))?;
        let Some(MappedDesign { text, .. }) = mapped else { return Ok(()) };
        let proof = || prove_mission_mode(original, text, source);
        timed("proving the mapped netlist", proof).map_err(|mut error| {
            error.problems[0].message.insert_str(0, "in the mapped netlist, ");
            error
        })
    }

    pub fn inserted(&self) -> Option<&Inserted<'a>> {
        self.netlist.as_ref().map(|(inserted, _)| inserted)
    }
}

/// The build's name. A default name is extended until no generated module clashes with the design.
fn free_name(config: &Config, insertion: &Insertion, codec: &Codec) -> String {
    let clash = |name: &str| {
        let generated = generated_modules(config, name, codec);
        insertion.module_names().find(|module| generated.iter().any(|it| it == module))
    };
    let mut name = config.name.clone();
    while let Some(module) = clash(&name).filter(|_| !config.is_named()) {
        name += "_scan";
        let message =
            format!("the design has a module `{module}`, so this build is named `{name}`");
        warn(&Problem::new(message, "to choose another, set `name` in a config"));
    }
    name
}

fn generated_modules(config: &Config, name: &str, codec: &Codec) -> Vec<String> {
    let others =
        ["gates_tb", "mission_tb"].into_iter().chain(config.pins.jtag.iter().map(|_| "jtag"));
    let others = others.map(|part| format!("{name}_{part}"));
    codec.rtl(name).into_iter().map(|module| module.name).chain(others).collect_vec()
}
