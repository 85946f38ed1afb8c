//! Writes the files of a build.

use super::output::Output;
use crate::base::Result;
use crate::codec::Codec;
use crate::config::Config;
use crate::emit::{Bench, Benches, Golden, Testbench, VecWriter};
use crate::program::{ChainTest, Figures, Program};
use crate::rtl::Module;

pub struct Writer<'a> {
    pub output: Output,
    pub config: &'a Config,
    pub codec: &'a Codec,
    pub program: &'a Program,
}

impl Writer<'_> {
    pub fn modules(
        &mut self,
        folder: &str,
        modules: impl IntoIterator<Item = Module>,
    ) -> Result<()> {
        modules
            .into_iter()
            .try_for_each(|m| self.output.write(&format!("{folder}/{}.v", m.name), m.text))
    }

    /// The tester program and its golden vectors, in one run of the reference model.
    pub fn patterns(&mut self) -> Result<Figures> {
        let (Config { name, timing, .. }, program) = (self.config, self.program);
        let file = self.output.create(&format!("patterns/{name}.vec"))?;
        let mut vec = VecWriter::new(
            file,
            name,
            self.codec,
            &program.ports,
            Some(program.responses),
            *timing,
        )?;
        let mut golden = Golden {
            loads: self.output.create("sim/loads.txt")?,
            responses: self.output.create("sim/responses.txt")?,
        };
        let figures = program.run(self.codec, timing.settle, &mut (&mut vec, &mut golden))?;
        vec.finish().and(golden.finish()).and(Ok(figures))
    }

    /// Gives its length in cycles.
    pub fn chain_test(&mut self) -> Result<usize> {
        let Config { name, timing, .. } = self.config;
        let file = self.output.create(&format!("patterns/{name}_chain.vec"))?;
        let mut vec = VecWriter::new(file, name, self.codec, &self.program.ports, None, *timing)?;
        let test = ChainTest::run(self.codec, &self.program.ports, timing.settle, &mut vec)?;
        vec.finish()?;
        self.output
            .write_json(&format!("patterns/{name}_chain.json"), &test.diagnosis(self.codec))?;
        Ok(test.length)
    }

    pub fn testbench(&mut self, cycles: usize, chain_cycles: usize) -> Result<Bench> {
        let testbench =
            Testbench { name: &self.config.name, codec: self.codec, cycles, chain_cycles };
        self.output.write("sim/segments.txt", testbench.segments())?;
        self.modules("sim", [testbench.module()])?;
        Ok(testbench.bench())
    }

    pub fn benches(&mut self, benches: Vec<Bench>) -> Result<()> {
        let benches = Benches::new(benches);
        self.output.write("sim/Makefile", benches.makefile())?;
        self.output.write_json("sim/benches.json", &benches)
    }
}
