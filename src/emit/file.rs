//! A buffered output file, gzipped or not, whose errors include its path.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use flate2::Compression;
use flate2::write::GzEncoder;
use rayon::prelude::*;

use crate::base::{Error, Result};

/// Each piece of this many bytes is a gzip member of its own. Threads can then share the work, and
/// the file does not depend on their number.
const MEMBER_BYTES: usize = 1 << 20;
const MEMBERS_AT_ONCE: usize = 8;

/// The file is complete only after [`finish`](Self::finish) has succeeded.
pub struct OutputFile {
    /// The file's final path, for error messages.
    path: PathBuf,
    writer: BufWriter<File>,
    /// For a gzipped file, the text that is not yet compressed.
    pending: Option<Vec<u8>>,
}

impl OutputFile {
    pub fn new(path: PathBuf, file: File) -> Self {
        Self { path, writer: BufWriter::with_capacity(1 << 16, file), pending: None }
    }

    pub fn gzipped(self) -> Self {
        Self { pending: Some(Vec::new()), ..self }
    }

    pub fn write(&mut self, bytes: impl AsRef<[u8]>) -> Result<()> {
        self.append(bytes.as_ref()).map_err(|cause| Error::writing(&self.path, cause))
    }

    pub fn finish(mut self) -> Result<()> {
        let flushed = self.compress().and_then(|()| self.writer.flush());
        flushed.map_err(|cause| Error::writing(&self.path, cause))
    }

    fn append(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        while let Some(pending) = &mut self.pending {
            let room = MEMBERS_AT_ONCE * MEMBER_BYTES - pending.len();
            pending.extend_from_slice(&bytes[..room.min(bytes.len())]);
            let Some(rest) = bytes.get(room..) else { return Ok(()) };
            bytes = rest;
            self.compress()?;
        }
        self.writer.write_all(bytes)
    }

    fn compress(&mut self) -> io::Result<()> {
        let Some(pending) = &mut self.pending else { return Ok(()) };
        let member = |text: &[u8]| {
            let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
            encoder.write_all(text).and_then(|()| encoder.finish())
        };
        let members: Vec<_> = pending.par_chunks(MEMBER_BYTES).map(member).collect();
        pending.clear();
        members.into_iter().try_for_each(|member| self.writer.write_all(&member?))
    }
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use super::*;

    #[test]
    fn a_gzipped_file_does_not_depend_on_how_its_text_arrives() {
        let text: Vec<u8> = (0..9 * MEMBER_BYTES + 5).map(|at| (at / 1000) as u8).collect();
        let folder = tempfile::tempdir().unwrap();
        let [whole, in_pieces] = [text.len(), 777].map(|piece| {
            let path = folder.path().join(piece.to_string());
            let mut file = OutputFile::new(path.clone(), File::create(&path).unwrap()).gzipped();
            text.chunks(piece).for_each(|piece| file.write(piece).unwrap());
            file.finish().unwrap();
            std::fs::read(path).unwrap()
        });
        let mut read = Vec::new();
        flate2::read::MultiGzDecoder::new(&whole[..]).read_to_end(&mut read).unwrap();
        assert!(whole == in_pieces && read == text);
    }
}
