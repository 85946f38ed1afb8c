//! Reads a STIL file.

use std::path::Path;

use super::test::ScanTest;
use super::{definitions, pins, protocol};
use crate::base::Result;
use crate::formats::source::Source;

pub fn read_stil(path: &Path) -> Result<ScanTest> {
    from_source(Source::read(path)?)
}

pub fn from_source(source: Source) -> Result<ScanTest> {
    let definitions = definitions::Definitions::read(source)?;
    let patterns = protocol::patterns(&definitions)?;
    pins::scan_test(&definitions, patterns)
}
