//! `init`: a commented config to start from.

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
struct Starter {
    name: String,
    /// The input's key and its quoted path.
    input: Option<(&'static str, String)>,
    liberty: String,
}

/// Writes the config at `path`, which must be new.
pub fn run(input: Option<&Path>, liberty: &[PathBuf], path: &Path) -> Result<()> {
    let located = |file: &Path| {
        let shown = relative_to(file, path.parent().unwrap_or(Path::new("")));
        let shown = if file.is_absolute() { file.to_string_lossy().into_owned() } else { shown };
        file.metadata().map(|_| quoted(&shown)).map_err(|cause| Error::reading(file, cause))
    };
    let key = |file: &Path| match FileKind::of(file)? {
        FileKind::Cubes | FileKind::Stil => Ok("cubes"),
        FileKind::Netlist => Ok("netlist"),
        FileKind::Config => Err(Error::new(
            format!("{} is a config already", file.display()),
            "name cubes or a netlist",
        )),
    };
    let starter = Starter {
        name: input.map_or("example".into(), name_from),
        input: input.map(|file| Ok::<_, Error>((key(file)?, located(file)?))).transpose()?,
        liberty: liberty
            .iter()
            .map(|file| located(file))
            .collect::<Result<Vec<_>>>()?
            .iter()
            .join(", "),
    };
    File::create_new(path).and_then(|mut file| file.write_all(render(&starter).as_bytes())).map_err(
        |cause| match cause.kind() {
            ErrorKind::AlreadyExists => Error::new(
                format!("{} exists already", path.display()),
                "name another file with -o",
            ),
            _ => Error::writing(path, cause),
        },
    )
}
