//! The compactor's Verilog, and its area.

use askama::Template;
use itertools::Itertools;

use super::misr::Misr;
use super::network::Compactor;
use crate::rtl::{Gates, Module, comment, range, select, wrap};

#[derive(Template)]
#[template(path = "rtl/compactor_xor.v", syntax = "hdl")]
struct XorCompactorView<'a> {
    name: &'a str,
    network: CompactorNetwork,
    tolerance: String,
}

#[derive(Template)]
#[template(path = "rtl/compactor_misr.v", syntax = "hdl")]
struct MisrView<'a> {
    name: &'a str,
    network: CompactorNetwork,
    polynomial: String,
    stages: usize,
    last: usize,
    feedback: String,
    shown: String,
}

struct CompactorNetwork {
    segments: String,
    outputs: String,
    /// One `assign` statement for each lane.
    assignments: Vec<String>,
    has_inner_segments: bool,
}

impl Compactor {
    pub fn rtl(&self, name: &str, segments: usize) -> Module {
        match &self.misr {
            Some(misr) => Module::new(name, "compactor", &self.misr_view(name, segments, misr)),
            None => {
                let tolerance = comment(&self.aliasing_note("segments").unwrap_or_else(|| {
                    "The segments' sets of outputs are distinct and of one odd size, so one \
                     unknown segment cannot hide an error in another."
                        .into()
                }));
                let view =
                    XorCompactorView { name, network: self.network("result", segments), tolerance };
                Module::new(name, "compactor", &view)
            }
        }
    }

    fn misr_view<'a>(&self, name: &'a str, segments: usize, misr: &Misr) -> MisrView<'a> {
        let term = |exponent: usize| match exponent {
            0 => "1".into(),
            1 => "x".into(),
            _ => format!("x^{exponent}"),
        };
        let stage =
            |output| select("signature_q", misr.stage_of(output)..misr.stage_of(output) + 1);
        MisrView {
            name,
            network: self.network("lanes", segments),
            polynomial: misr.polynomial.exponents().into_iter().map(term).join(" + "),
            stages: misr.stages(),
            last: misr.stage_of(0),
            feedback: format!("{}'h{:x}", misr.stages(), misr.feedback),
            shown: wrap((0..self.outputs).rev().map(stage), ",", "  assign result = {".len()),
        }
    }

    fn network(&self, target: &str, segments: usize) -> CompactorNetwork {
        let assignment = |(lane, row): (usize, &Vec<usize>)| {
            let head = format!("  assign {target}[{lane}] = ");
            let terms = wrap(row.iter().map(|leaf| format!("seg_out[{leaf}]")), " ^", head.len());
            format!("{head}{};", if row.is_empty() { "1'b0" } else { &terms })
        };
        CompactorNetwork {
            segments: range(segments),
            outputs: range(self.outputs),
            assignments: self.rows().iter().enumerate().map(assignment).collect(),
            has_inner_segments: self.inputs.len() < segments,
        }
    }

    pub fn gates(&self) -> Gates {
        let rows = self.rows();
        let network: usize = rows.iter().map(|row| row.len().saturating_sub(1)).sum();
        // Where an input feeds several outputs, neighbouring outputs have a pair of inputs in common.
        let shares = self.taps().any(|(_, column)| column.count_ones() > 1);
        let network = network.saturating_sub(if shares { rows.len() } else { 0 });
        let misr = self.misr.iter().map(|misr| {
            let inputs = rows.iter().filter(|row| !row.is_empty()).count();
            let xors = (inputs + misr.feedback.count_ones() as usize - 1) as f64;
            Gates::register(misr.stages()) + Gates { flops: 2.0, xors, nands: 5.0, muxes: 0.0 }
        });
        Gates { xors: network as f64, ..Gates::default() } + misr.sum()
    }
}
