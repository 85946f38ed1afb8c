//! What the reports say of `--synth`.

use serde::Serialize;

use crate::base::grouped;

/// The result of mapping the codec with Yosys.
#[derive(Clone, Debug, Serialize)]
pub struct Synthesis {
    pub codec_ge: f64,
    pub cells: usize,
    pub logic_depth: usize,
    pub library: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mapped: Option<MappedFigures>,
    /// Why a build from a netlist has no mapped netlist.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub not_mapped: Option<String>,
}

/// The netlist that is all library cells.
#[derive(Clone, Debug, Serialize)]
pub struct MappedFigures {
    pub file: String,
    /// Its area less that of the original design, and that over the design's standard cells.
    pub added_ge: f64,
    pub total_percent: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tap_ge: Option<f64>,
    pub tie_cells: usize,
    pub untied_constants: usize,
}

impl Synthesis {
    /// The lines of the summary.
    pub(super) fn lines(&self) -> Vec<String> {
        let (ge, depth) = (grouped(self.codec_ge), self.logic_depth);
        let mut lines = vec![format!("{ge} GE on {}, logic depth {depth}", self.library)];
        lines.extend(self.mapped.iter().map(
            |MappedFigures { file, added_ge, total_percent, tie_cells, .. }| {
                format!(
                    "{file} adds {} GE to the design, or {total_percent:.2}%; tie cells among that: {tie_cells}",
                    grouped(*added_ge)
                )
            },
        ));
        lines.extend(self.not_mapped.iter().map(|reason| format!("no mapped netlist: {reason}")));
        lines
    }
}
