//! `--synth`: runs Yosys, and measures the area and logic depth of the codec.

use std::fs;
use std::path::PathBuf;

use itertools::Itertools;

use super::process::{require, run_program, scratch_folder};
use crate::base::{Error, Result, file_name};
use crate::circuit::{Library, Netlist, Topology};
use crate::emit::generic_library;
use crate::formats::{Source, liberty, verilog};
use crate::report::Synthesis;
use crate::rtl::Module;

pub struct Synthesizer {
    pub(super) sources: Vec<Source>,
    pub(super) library: Library,
    pub(super) nand2_area: f64,
    pub(super) is_generic: bool,
}

/// One run of Yosys. It works on copies with simple names, so that no path needs quoting.
pub(super) struct YosysRun<'a> {
    /// The top module comes first.
    pub modules: &'a [Module],
    /// The name and the text of each other file that the script reads.
    pub files: &'a [(&'a str, &'a str)],
    /// What follows `read_verilog`.
    pub script: String,
}

impl Synthesizer {
    /// Checks for Yosys and reads the libraries up front. With no `files`, generic cells are used.
    pub fn new(files: &[PathBuf]) -> Result<Self> {
        require("yosys", "yosys")?;
        let mut sources: Vec<_> = files.iter().map(|file| Source::read(file)).try_collect()?;
        sources.extend(files.is_empty().then(|| Source::new("generic cells", generic_library())));
        let mut library = Library::default();
        sources.iter().try_for_each(|source| liberty::read(source, &mut library))?;
        let nand2_area = library.nand2_area().ok_or_else(|| {
            let message =
                "the Liberty files have no two-input NAND with an area, the unit of --synth";
            Error::new(message, "add the library's combinational cells")
        })?;
        Ok(Self { sources, library, nand2_area, is_generic: files.is_empty() })
    }

    /// Maps the codec only for its figures. `modules` must have the top module first.
    pub fn measure(&self, modules: &[Module]) -> Result<Synthesis> {
        // Yosys maps to one Liberty file at a time.
        let cells = match &self.sources[..] {
            [only] => only.text.clone(),
            several => liberty::merged(several, |_| true),
        };
        let script = format!(
            "synth -flatten -top {}; dfflibmap -liberty cells.lib; abc -liberty cells.lib; {}",
            modules[0].name,
            write_netlist("mapped.net"),
        );
        let run = YosysRun { modules, files: &[("cells.lib", &cells)], script };
        let [mapped] = run.netlists(["mapped.net"], &self.library)?;
        Ok(self.figures(&mapped))
    }

    pub(super) fn figures(&self, codec: &Netlist) -> Synthesis {
        Synthesis {
            codec_ge: self.gate_equivalents(area(codec)),
            cells: codec.instances.len(),
            logic_depth: depth(codec),
            library: self.sources.iter().map(|source| file_name(&source.path)).join(", "),
            mapped: None,
            not_mapped: None,
        }
    }

    pub(super) fn gate_equivalents(&self, area: f64) -> f64 {
        // An empty sum is -0.
        (10.0 * area / self.nand2_area).round() / 10.0 + 0.0
    }
}

/// The commands that write the design in the form that [`YosysRun::netlists`] reads.
pub(super) fn write_netlist(file: &str) -> String {
    format!("opt_clean -purge; write_verilog -noattr -noexpr {file}")
}

impl YosysRun<'_> {
    /// Runs the script, and reads the netlists that it has written to the files `results`.
    pub fn netlists<const N: usize>(
        &self,
        results: [&str; N],
        library: &Library,
    ) -> Result<[Netlist; N]> {
        let (scratch, top) = (scratch_folder()?, &self.modules[0].name);
        let verilog = self.modules.iter().map(|it| (format!("{}.v", it.name), &*it.text));
        let others = self.files.iter().map(|&(name, text)| (name.to_owned(), text));
        for (name, text) in verilog.clone().chain(others) {
            let path = scratch.path().join(name);
            fs::write(&path, text).map_err(|cause| Error::writing(&path, cause))?;
        }
        let sources = verilog.map(|file| file.0).sorted().join(" ");
        let script = format!("read_verilog {sources}; {}", self.script);
        let finished =
            run_program(&["yosys".into(), "-q".into(), "-p".into(), script], scratch.path())?;
        let read = |file: &str| {
            let text = fs::read_to_string(scratch.path().join(file)).ok();
            let text = text.filter(|_| finished.succeeded).ok_or_else(|| {
                let message = format!("Yosys could not map `{top}`:\n{}", finished.excerpt());
                Error::new(message, "check that Yosys reads the Liberty files")
            })?;
            check_mapped(&text)?;
            let source = Source::new("the result of Yosys", text);
            Ok::<_, Error>(verilog::read_quietly(&source, library.clone(), Some(top))?.0)
        };
        let netlists: Vec<_> = results.into_iter().map(read).try_collect()?;
        Ok(netlists.try_into().expect("there is one for each file"))
    }
}

/// Fails if the text still has one of Yosys's own cells.
fn check_mapped(text: &str) -> Result<()> {
    let mut kinds = text.lines().filter_map(|line| line.split_whitespace().next());
    let Some(kind) = kinds.find_map(|it| it.strip_prefix("\\$")) else { return Ok(()) };
    let (message, part) = match kind {
        "_TBUF_" => ("the libraries have no three-state buffer for `tdo`".into(), "one"),
        _ => (format!("Yosys found no library cell for a `${kind}`"), "flip-flops with a reset"),
    };
    Err(Error::new(message, format!("add the Liberty file that has {part}, and check `dont_use`")))
}

pub(super) fn area(netlist: &Netlist) -> f64 {
    (0..netlist.instances.len()).map(|it| netlist.cell(it).area).sum()
}

/// The most combinational cells on a path between ports and flip-flops.
fn depth(netlist: &Netlist) -> usize {
    let (topology, mut levels) = (Topology::of(netlist), vec![0; netlist.wire_count()]);
    for &net in &topology.order {
        if topology.drivers(net).any(|at| netlist.cell(at.instance).storage.is_empty()) {
            levels[net] = 1 + topology.fanin(net).iter().map(|&it| levels[it]).max().unwrap_or(0);
        }
    }
    levels.into_iter().max().unwrap_or(0)
}
