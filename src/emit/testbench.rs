//! The testbenches of the codec and of the wrapper. Both use a model of the scan segments.

use askama::Template;
use itertools::Itertools;

use super::bench::{Bench, Run};
use super::golden::GoldenFormat;
use crate::codec::Codec;
use crate::rtl::Module;

/// The codec and the programs that a testbench applies.
pub struct Testbench<'a> {
    pub name: &'a str,
    pub codec: &'a Codec,
    /// The paths of the tester program and the chain test, relative to the build's folder.
    pub program: String,
    pub chain: String,
    /// Their lengths in cycles, so that a truncated file cannot pass.
    pub cycles: usize,
    pub chain_cycles: usize,
    pub golden: GoldenFormat,
}

#[derive(Template)]
#[template(path = "sim/codec_tb.v", syntax = "hdl")]
struct OnCodec<'a> {
    bench: &'a Testbench<'a>,
    part: &'static str,
}

#[derive(Template)]
#[template(path = "sim/wrapper_tb.v", syntax = "hdl")]
struct OnWrapper<'a> {
    bench: &'a Testbench<'a>,
    part: &'static str,
    branches: usize,
}

impl Testbench<'_> {
    pub fn on_codec(&self) -> (Module, Bench) {
        let runs = vec![Run::new("chain", &["+chain"]), Run::new("patterns", &[])];
        self.on("codec", &OnCodec { bench: self, part: "codec" }, &["../rtl"], runs)
    }

    /// Without lock-up latches no skew is allowed, so all segment clocks get the same delay.
    pub fn on_wrapper(&self, locks_up: bool) -> (Module, Bench) {
        let view =
            OnWrapper { bench: self, part: "wrapper", branches: if locks_up { 3 } else { 1 } };
        let runs = vec![Run::new("chain", &["+chain"]), Run::new("late-clocks", &["+late"])];
        self.on("wrapper", &view, &["../rtl", "../integration"], runs)
    }

    fn on(
        &self,
        part: &str,
        view: &impl Template,
        libraries: &[&str],
        runs: Vec<Run>,
    ) -> (Module, Bench) {
        let module = Module::new(self.name, &format!("{part}_tb"), view);
        let bench = Bench {
            name: part.into(),
            top: module.name.clone(),
            sources: vec![format!("{}.v", module.name)],
            libraries: libraries.iter().map(|&folder| folder.into()).collect(),
            runs,
            only: None,
        };
        (module, bench)
    }
}

/// One line for each segment: its length, then its cells from the scan-in end.
pub fn segment_list(codec: &Codec) -> String {
    let line = |cells: &Vec<usize>| format!("{} {}\n", cells.len(), cells.iter().join(" "));
    codec.wiring().segments.iter().map(|segment| line(&segment.cells)).collect()
}
