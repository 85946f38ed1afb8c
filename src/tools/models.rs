//! `sim --models`: puts the user's simulation models in place of the generated ones.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use itertools::Itertools;

use crate::base::{Error, Result, path_text};
use crate::emit::{Bench, GATES, MODELS, WRAPPED, WRAPPERS};
use crate::formats::Source;
use crate::formats::verilog::Outline;

/// How many names a message lists.
const NAMES_SHOWN: usize = 6;

pub struct UserModels {
    /// The path of each file, and the text to compile in its place if that differs.
    files: Vec<(String, Option<String>)>,
    /// Each is `NAME` or `NAME=VALUE`.
    defines: Vec<String>,
    modules: BTreeSet<String>,
    primitives: BTreeSet<String>,
    /// The macros that the files test and that nothing defines, the likeliest first.
    options: Vec<String>,
    /// For the inserted and the mapped netlist. Each is made once, since a netlist is slow to read.
    designs: [OnceLock<EditedDesign>; 2],
}

/// The netlist and its generated cell models, without the cells that the user's models define.
#[derive(Default)]
struct EditedDesign {
    /// The text of each, in the order of the testbench's sources.
    texts: Vec<String>,
    uses_models: bool,
    has_wrappers: bool,
    /// The cells that keep their generated models.
    generated: Vec<String>,
}

/// A testbench with the user's models in it.
pub struct ModelledBench {
    pub bench: Bench,
    /// Says which cells still have generated models.
    pub note: String,
}

impl UserModels {
    pub fn read(paths: &[PathBuf], defines: &[String]) -> Result<Self> {
        let real =
            |path: &PathBuf| path.canonicalize().map_err(|cause| Error::reading(path, cause));
        let mut paths: Vec<PathBuf> = paths.iter().map(real).try_collect()?;
        paths = paths.into_iter().unique().collect();
        let mut defined: Vec<String> =
            defines.iter().filter_map(|it| it.split('=').next()).map(String::from).collect();
        let (mut files, mut modules, mut tested) = (Vec::new(), BTreeSet::new(), Vec::new());
        let (given, mut next, mut primitives) = (paths.len(), 0, BTreeSet::new());
        while let Some(path) = paths.get(next).cloned() {
            let source = Source::read(&path)?;
            let outline = Outline::of(&source, &defined)?;
            modules.extend(outline.names().map(String::from));
            primitives.extend(outline.primitives.iter().map(|&name| name.to_owned()));
            tested.extend(outline.tested.iter().map(|&name| name.to_owned()));
            let included = outline.includes.iter().map(|name| path.with_file_name(name));
            let included = included.filter_map(|file| file.canonicalize().ok()).collect_vec();
            paths = paths.into_iter().chain(included).unique().collect();
            if next < given {
                let is_gzipped = path.extension().is_some_and(|end| end == "gz");
                let text = outline.portable().or(is_gzipped.then(|| source.text.clone()));
                files.push((path_text(&path)?.to_owned(), text));
            }
            defined = outline.defined.iter().map(|&name| name.to_owned()).collect();
            next += 1;
        }
        let counts = tested.into_iter().filter(|name| !defined.contains(name)).counts();
        let options = counts
            .into_iter()
            .sorted_by_key(|(name, count)| (!name.contains("FUNC"), Reverse(*count), name.clone()));
        let options = options.map(|(name, _)| name).collect();
        let (defines, designs) = (defines.to_vec(), Default::default());
        Ok(Self { files, defines, modules, primitives, options, designs })
    }

    pub fn has_tables(&self) -> bool {
        !self.primitives.is_empty()
    }

    /// Whether `bench` has a cell that these models define. `folder` is the build's `sim/`.
    pub fn apply_to(&self, bench: &Bench, folder: &Path) -> Result<bool> {
        match &*bench.name {
            _ if bench.is_gate_level() => Ok(self.design(bench, folder)?.uses_models),
            // The user may have put library cells in the wrapper's clock gate and lock-up latch.
            "wrapper" => {
                let entries =
                    folder.join("../integration").read_dir().into_iter().flatten().flatten();
                let paths = entries.map(|entry| entry.path());
                for path in paths.filter(|path| path.extension().is_some_and(|end| end == "v")) {
                    if self.are_used_in(&Outline::of(&Source::read(&path)?, &[])?) {
                        return Ok(true);
                    }
                }
                Ok(false)
            }
            _ => Ok(false),
        }
    }

    fn are_used_in(&self, outline: &Outline) -> bool {
        outline.instantiated().any(|name| self.modules.contains(name))
    }

    /// The design of the gate-level testbench `gates`.
    fn design(&self, gates: &Bench, folder: &Path) -> Result<&EditedDesign> {
        let known = &self.designs[usize::from(gates.name != GATES)];
        if let Some(design) = known.get() {
            return Ok(design);
        }
        let wrappers = self.wrappers(folder)?;
        let mut design = EditedDesign { has_wrappers: !wrappers.is_empty(), ..Default::default() };
        for file in gates.sources.iter().filter(|file| is_design(file)) {
            let source = Source::read(&folder.join(file))?;
            let outline = Outline::of(&source, &[])?;
            let is_given = |name: &str| self.modules.contains(name);
            if file == MODELS {
                design
                    .generated
                    .extend(outline.names().filter(|it| !is_given(it)).map(String::from));
            }
            let is_cell = |name: &str| is_given(name) && (file == MODELS || outline.is_stub(name));
            // A submodule may hold scan cells now, so it stays, beside the models' namesake.
            let used: BTreeSet<_> = outline.instantiated().collect();
            let submodules = outline.names().filter(|it| used.contains(it) && !is_cell(it));
            let namesakes: BTreeSet<_> =
                submodules.filter(|it| is_given(it) || self.primitives.contains(*it)).collect();
            let new_name = |name: &str| match namesakes.contains(name) {
                true => Some(format!("{name}$netlist")),
                false => Some(format!("{name}{WRAPPED}")).filter(|it| wrappers.contains(it)),
            };
            design.texts.push(outline.edited(is_cell, new_name));
            design.uses_models |= self.are_used_in(&outline);
        }
        Ok(known.get_or_init(|| design))
    }

    /// Writes the changed copies of the testbench's sources to the folder `work`.
    pub fn stage(&self, bench: &Bench, folder: &Path, work: &str) -> Result<ModelledBench> {
        let mut copies = 0..;
        let mut copy = |text: &str| {
            let path = format!("{work}/copy{}.v", copies.next().unwrap_or(0));
            fs::write(&path, text)
                .map_err(|cause| Error::writing(path.as_ref(), cause))
                .and(Ok(path))
        };
        let (mut bench, mut generated) = (bench.clone(), &[][..]);
        if bench.is_gate_level() {
            if bench.loads_in_parallel() && !folder.join(WRAPPERS).exists() {
                return Err(Error::new(
                    "this build is from a release that could not load your models in parallel",
                    "build its solved.toml again, or leave out --parallel",
                ));
            }
            let design = self.design(&bench, folder)?;
            let files = bench.sources.iter_mut().filter(|file| is_design(file));
            for (file, text) in files.zip(&design.texts) {
                *file = copy(text)?;
            }
            bench.sources.extend(design.has_wrappers.then(|| WRAPPERS.into()));
            generated = &design.generated;
        }
        let folders =
            self.files.iter().filter_map(|(path, _)| path.rsplit_once('/')).map(|it| it.0);
        let options = self.defines.iter().map(|define| format!("-D{define}"));
        bench.sources.splice(0..0, options.chain(folders.unique().map(|it| format!("-I{it}/"))));
        for (path, text) in &self.files {
            bench.sources.push(text.as_deref().map_or(Ok(path.clone()), &mut copy)?);
        }
        let note = match generated.len() {
            0 => String::new(),
            count => format!("; {count} cells keep generated models: {}", some_of(generated)),
        };
        Ok(ModelledBench { bench, note })
    }

    /// The wrappers of the registers that these models define.
    fn wrappers(&self, folder: &Path) -> Result<BTreeSet<String>> {
        let path = folder.join(WRAPPERS);
        let source = if path.exists() { Source::read(&path)? } else { Source::new(path, "") };
        let is_given =
            |name: &&str| name.strip_suffix(WRAPPED).is_some_and(|it| self.modules.contains(it));
        Ok(Outline::of(&source, &[])?.names().filter(is_given).map(String::from).collect())
    }

    /// What to try after a failure with this message, if the models may be its cause.
    pub fn hint(&self, failure: &str) -> Option<String> {
        let options = match &self.options[..] {
            [] => "try a newer simulator".into(),
            options => format!("try --define with a macro that they test: {}", some_of(options)),
        };
        if [" is x", " is z", "captured x"].iter().any(|words| failure.contains(words)) {
            Some(format!(
                "An X often means that the models need timing checks or power pins; {options}"
            ))
        } else if failure.contains("rror") && !self.options.is_empty() {
            Some(format!("If the error is in the models, {options}"))
        } else {
            None
        }
    }
}

/// Whether a source of the gate-level testbench is the netlist or its generated cell models.
fn is_design(source: &str) -> bool {
    source == MODELS || source.starts_with("../netlist/")
}

fn some_of(names: &[String]) -> String {
    let more = if names.len() > NAMES_SHOWN { " and others" } else { "" };
    format!("{}{more}", names.iter().take(NAMES_SHOWN).format(", "))
}
