//! What a report was made from. It has no date, host or folder, so equal inputs give equal bytes.

use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};

use itertools::Itertools;
use serde::Serialize;
use sha2::{Digest, Sha256};

use crate::base::file_name;
use crate::config::Config;
use crate::formats::opened_files;

#[derive(Clone, Debug, Serialize)]
pub struct Provenance {
    pub version: &'static str,
    /// The command with the options that affect its results, and each file by its name alone.
    pub command: String,
    pub seed: u64,
    pub inputs: Vec<HashedInput>,
}

#[derive(Clone, Debug, Serialize)]
pub struct HashedInput {
    pub file: String,
    /// `None` for a pipe, which cannot be read twice.
    pub sha256: Option<String>,
}

impl Provenance {
    /// Call it just after the inputs are read, before they can change.
    pub fn new(command: &str, config: &Config, seed: u64, synth: bool) -> Self {
        let request = &config.request;
        let files = |option: &'static str, paths: &[PathBuf]| {
            paths.iter().map(|path| (option, file_name(path))).collect_vec()
        };
        let faults = request.faults.iter().map(|model| model.word()).join(",");
        let options = (request.scheme.iter().map(|scheme| ("--scheme", scheme.clone())))
            .chain(files("--liberty", &request.liberty))
            .chain(files("--verilog", &request.verilog))
            .chain(request.top.iter().map(|top| ("--top", top.clone())))
            .chain(files("--cubes", request.cubes.as_slice()))
            .chain(files("--netlist", request.netlist.as_slice()))
            .chain(files("--def", request.def.as_slice()))
            .chain(files("--sdc", request.sdc.as_slice()))
            .chain((!faults.is_empty()).then_some(("--faults", faults)))
            .chain([("--seed", seed.to_string())]);
        let words = ["cubepress".into(), command.into(), file_name(&request.config)]
            .into_iter()
            .chain(options.flat_map(|(option, value)| [option.into(), value]))
            .chain(synth.then(|| "--synth".into()));
        let quoted = |word: String| match word
            .contains(|c: char| !c.is_alphanumeric() && !"+,-._".contains(c))
        {
            true => shlex::try_quote(&word).map_or(word.clone(), Into::into),
            false => word,
        };
        let inputs =
            opened_files().into_iter().chain(config.liberty_paths()).unique().map(|path| {
                let sha256 = path.is_file().then(|| sha256(&path).ok()).flatten();
                HashedInput { file: file_name(&path), sha256 }
            });
        Self {
            version: env!("CARGO_PKG_VERSION"),
            command: words.map(quoted).join(" "),
            seed,
            inputs: inputs.collect(),
        }
    }
}

fn sha256(path: &Path) -> io::Result<String> {
    let (mut reader, mut hasher) = (BufReader::new(File::open(path)?), Sha256::new());
    while let bytes @ [_, ..] = reader.fill_buf()? {
        let length = bytes.len();
        hasher.update(bytes);
        reader.consume(length);
    }
    Ok(hasher.finalize().iter().map(|byte| format!("{byte:02x}")).collect())
}
