//! The golden vectors: each pattern's load and response, for the testbenches to compare.

use super::file::OutputFile;
use crate::base::Result;
use crate::patterns::{Cycle, CycleSink, Step};

/// Both are cube files, with one line for each pattern and the cells in order of their numbers.
pub struct Golden {
    pub loads: OutputFile,
    pub responses: OutputFile,
}

impl Golden {
    pub fn finish(self) -> Result<()> {
        self.loads.finish().and(self.responses.finish())
    }
}

impl CycleSink for Golden {
    fn step(&mut self, step: Step) -> Result<()> {
        let Step::Capture { loaded, response } = step else { return Ok(()) };
        self.loads.write(format!("{loaded}\n"))?;
        self.responses.write(format!("{response}\n"))
    }

    fn cycle(&mut self, _: &Cycle) -> Result<()> {
        Ok(())
    }
}
