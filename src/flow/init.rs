//! `cubepress init`: writes a commented config to start from.

use std::fs::File;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use askama::Template;
use itertools::Itertools;

use crate::base::{Error, Result};
use crate::config::{name_from, quoted, relative_to};
use crate::formats::FileKind;
use crate::rtl::render;

#[derive(Template)]
#[template(path = "init.toml", syntax = "hdl")]
struct InitConfigView {
    name: String,
    /// The input's key and its quoted path.
    input: Option<(&'static str, String)>,
    liberty: String,
}

/// Writes the config to `path`, which must not exist.
pub fn run(input: Option<&Path>, liberty: &[PathBuf], path: &Path) -> Result<()> {
    let quoted_path = |file: &Path| {
        let text = relative_to(file, path.parent().unwrap_or(Path::new("")));
        let text = if file.is_absolute() { file.to_string_lossy().into_owned() } else { text };
        file.metadata().map(|_| quoted(&text)).map_err(|cause| Error::reading(file, cause))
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
        liberty: liberty
            .iter()
            .map(|file| quoted_path(file))
            .collect::<Result<Vec<_>>>()?
            .iter()
            .join(", "),
    };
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
