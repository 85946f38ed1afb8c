//! The testbench that hangs model segments on the codec's ports.

use askama::Template;
use itertools::Itertools;

use super::{Bench, Run};
use crate::codec::Codec;
use crate::rtl::{Module, render};

#[derive(Template)]
#[template(path = "sim/codec_tb.v", syntax = "hdl")]
pub struct Testbench<'a> {
    pub name: &'a str,
    pub codec: &'a Codec,
    /// The lengths of the two programs, so that a file cut short cannot pass.
    pub cycles: usize,
    pub chain_cycles: usize,
}

impl Testbench<'_> {
    pub fn module(&self) -> Module {
        Module { name: format!("{}_codec_tb", self.name), text: render(self) }
    }

    /// One line a segment: its length, then its cells from the scan-in end.
    pub fn segments(&self) -> String {
        let line = |cells: &Vec<usize>| format!("{} {}\n", cells.len(), cells.iter().join(" "));
        self.codec.wiring().segments.iter().map(|segment| line(&segment.cells)).collect()
    }

    pub fn bench(&self) -> Bench {
        let top = self.module().name;
        let runs = vec![Run::new("chain", &["+chain"]), Run::new("patterns", &[])];
        let (sources, libraries) = (vec![format!("{top}.v")], vec!["../rtl".into()]);
        Bench { name: "codec".into(), top, sources, libraries, runs }
    }
}
