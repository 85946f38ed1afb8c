//! What the reports say of `--synth`.

use serde::Serialize;

use crate::base::grouped;

/// The result of mapping `rtl/` with Yosys.
#[derive(Clone, Debug, Serialize)]
pub struct Synthesis {
    pub codec_ge: f64,
    pub cells: usize,
    pub logic_depth: usize,
    pub library: String,
}

impl Synthesis {
    /// The lines of the summary.
    pub(super) fn lines(&self) -> Vec<String> {
        let (ge, depth) = (grouped(self.codec_ge), self.logic_depth);
        vec![format!("{ge} GE on {}, logic depth {depth}", self.library)]
    }
}
