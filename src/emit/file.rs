//! A buffered output file whose errors include its path.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::PathBuf;

use crate::base::{Error, Result};

/// The file is complete only after [`finish`](Self::finish) has succeeded.
pub struct OutputFile {
    /// The file's final path, for error messages.
    path: PathBuf,
    writer: BufWriter<File>,
}

impl OutputFile {
    pub fn new(path: PathBuf, file: File) -> Self {
        Self { path, writer: BufWriter::with_capacity(1 << 16, file) }
    }

    pub fn write(&mut self, bytes: impl AsRef<[u8]>) -> Result<()> {
        self.writer.write_all(bytes.as_ref()).map_err(|cause| Error::writing(&self.path, cause))
    }

    pub fn finish(mut self) -> Result<()> {
        self.writer.flush().map_err(|cause| Error::writing(&self.path, cause))
    }
}
