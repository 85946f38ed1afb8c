//! The golden vectors: each pattern's load and response, for the testbenches to compare.
//!
//! `docs/build.md` defines the two formats, and `templates/sim/golden.v` reads them.

use flate2::Crc;

use super::file::OutputFile;
use super::output::Output;
use crate::base::Result;
use crate::cube::Cube;
use crate::patterns::{Cycle, CycleSink, Step};

/// Up to this many cells times patterns, text costs little and is easier to read and to reuse.
const TEXT_CELLS: usize = 1 << 22;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GoldenFormat {
    /// A cube file, with one line for each pattern.
    Text,
    /// One bit for each cell, after any changes to the set of cells that are X.
    Packed,
}

impl GoldenFormat {
    /// `packed` is the config's choice, if it makes one.
    pub fn choose(packed: Option<bool>, cells: usize, patterns: usize) -> Self {
        if packed.unwrap_or(cells * patterns > TEXT_CELLS) { Self::Packed } else { Self::Text }
    }

    pub fn is_packed(self) -> bool {
        self == Self::Packed
    }

    pub fn extension(self) -> &'static str {
        match self {
            Self::Text => "txt",
            Self::Packed => "bin",
        }
    }
}

pub struct Golden {
    loads: GoldenFile,
    responses: GoldenFile,
}

impl Golden {
    pub fn new(output: &mut Output, format: GoldenFormat, cells: usize) -> Result<Self> {
        let mut create = |name: &str| -> Result<_> {
            let mut file = output.create(&format!("sim/{name}.{}", format.extension()))?;
            let mut packer = format.is_packed().then(|| Packer::new(cells));
            packer.iter_mut().try_for_each(|packer| file.write(packer.header()))?;
            Ok(GoldenFile { file, packer })
        };
        Ok(Self { loads: create("loads")?, responses: create("responses")? })
    }

    pub fn finish(self) -> Result<()> {
        self.loads.file.finish().and(self.responses.file.finish())
    }
}

impl CycleSink for Golden {
    fn step(&mut self, step: Step) -> Result<()> {
        let Step::Capture { loaded, response } = step else { return Ok(()) };
        self.loads.write(loaded)?;
        self.responses.write(response)
    }

    fn cycle(&mut self, _: &Cycle) -> Result<()> {
        Ok(())
    }
}

struct GoldenFile {
    file: OutputFile,
    packer: Option<Packer>,
}

impl GoldenFile {
    fn write(&mut self, cells: &Cube) -> Result<()> {
        match &mut self.packer {
            Some(packer) => self.file.write(packer.record(cells)),
            None => self.file.write(format!("{cells}\n")),
        }
    }
}

struct Packer {
    cells: usize,
    /// The cells that are X in the last record, eight in a byte.
    unknown: Vec<u8>,
    /// Without a checksum, damage that turns a cell into an X would only weaken the comparison.
    crc: Crc,
}

impl Packer {
    fn new(cells: usize) -> Self {
        Self { cells, unknown: vec![0; cells.div_ceil(8)], crc: Crc::new() }
    }

    fn header(&mut self) -> String {
        let header = format!("cubepress packed 1, {} cells\n", self.cells);
        self.crc.update(header.as_bytes());
        header
    }

    fn record(&mut self, cube: &Cube) -> Vec<u8> {
        let unknown = self.bytes(cube.care_words().iter().map(|care| !care));
        let changes = unknown != self.unknown;
        let mut record = vec![u8::from(changes)];
        if changes {
            for (now, before) in unknown.chunks(8).zip(self.unknown.chunks(8)) {
                let changed = || (0..now.len()).filter(|&at| now[at] != before[at]);
                record.push(changed().map(|at| 1 << at).sum());
                record.extend(changed().map(|at| now[at]));
            }
            self.unknown = unknown;
        }
        record.extend(self.bytes(cube.value_words().iter().copied()));
        self.crc.update(&record);
        record.extend(self.crc.sum().to_le_bytes());
        record
    }

    /// A plane as bytes, with zeros past the last cell.
    fn bytes(&self, words: impl Iterator<Item = u64>) -> Vec<u8> {
        let mut bytes: Vec<u8> = words.flat_map(u64::to_le_bytes).collect();
        bytes.truncate(self.cells.div_ceil(8));
        if let Some(last) = bytes.last_mut() {
            *last &= u8::MAX >> (self.cells.wrapping_neg() % 8);
        }
        bytes
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_large_build_is_packed_unless_the_config_chooses() {
        let is_packed = |given, patterns| GoldenFormat::choose(given, 50_000, patterns).is_packed();
        assert!(is_packed(None, 3000) && !is_packed(None, 30));
        assert!(is_packed(Some(true), 30) && !is_packed(Some(false), 3000));
    }

    #[test]
    fn only_changes_to_the_unknown_cells_take_room() {
        let mut cube = Cube::zeros(6400);
        let (mut packer, plain) = (Packer::new(6400), 1 + 800 + 4);
        assert_eq!(packer.record(&cube).len(), plain);
        (0..6400).step_by(3).for_each(|cell| cube.set(cell, None));
        assert_eq!(packer.record(&cube).len(), plain + 100 + 800);
        cube.set(1, Some(true));
        assert_eq!(packer.record(&cube).len(), plain);
        cube.set(3, Some(true));
        assert_eq!(packer.record(&cube).len(), plain + 100 + 1);
    }
}
