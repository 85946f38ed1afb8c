//! `cubepress init`: writes a commented config to start from.

use std::fs::File;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use askama::Template;
use itertools::Itertools;

use crate::base::{Error, Problem, Result, path_text, warn};
use crate::config::{InputFile, name_from, quoted};
use crate::formats::FileKind;
use crate::rtl::render;

#[derive(Template)]
#[template(path = "init.toml", syntax = "hdl")]
struct InitConfigView {
    name: String,
    /// The input's key and its quoted path.
    input: Option<(&'static str, String)>,
    liberty: String,
    verilog: String,
}

/// Writes the config to `path`, which must not exist.
pub fn run(
    input: Option<&Path>,
    liberty: &[PathBuf],
    verilog: &[PathBuf],
    path: &Path,
) -> Result<()> {
    let quoted_path = |file: &Path| {
        file.metadata().map_err(|cause| Error::reading(file, cause))?;
        let folder = path.parent().unwrap_or(Path::new(""));
        path_text(&InputFile::from_argument(file).seen_from(folder)).map(quoted)
    };
    let list = |files: &[PathBuf]| {
        files.iter().map(|file| quoted_path(file)).process_results(|mut all| all.join(", "))
    };
    let key = |file: &Path| match FileKind::of(file)? {
        FileKind::Cubes | FileKind::Stil => Ok("cubes"),
        FileKind::Netlist => Ok("netlist"),
        FileKind::Config => Err(Error::new(
            format!("{} is a config already", file.display()),
            "name cubes or a netlist",
        )),
    };
    let view = InitConfigView {
        name: input.map_or("example".into(), name_from),
        input: input.map(|file| Ok::<_, Error>((key(file)?, quoted_path(file)?))).transpose()?,
        liberty: list(liberty)?,
        verilog: list(verilog)?,
    };
    let is_verilog = |file: &&Path| file.to_string_lossy().trim_end_matches(".gz").ends_with(".v");
    if let Some(file) =
        input.filter(is_verilog).filter(|_| liberty.is_empty() && verilog.is_empty())
    {
        warn(&Problem::new(
            format!(
                "{} has no cell library, so it must consist of gate primitives",
                file.display()
            ),
            "for a mapped netlist, set `liberty` in the config; synthesise RTL first",
        ));
    }
    File::create_new(path).and_then(|mut file| file.write_all(render(&view).as_bytes())).map_err(
        |cause| match cause.kind() {
            ErrorKind::AlreadyExists => Error::new(
                format!("{} exists already", path.display()),
                "name another file with -o",
            ),
            _ => Error::writing(path, cause),
        },
    )
}
