//! Writes the files of a build.

use crate::base::Result;
use crate::circuit::Library;
use crate::codec::Codec;
use crate::config::{Config, CoreInput};
use crate::emit::{Bench, Benches, Golden, StilWriter, Testbench, VecWriter, Wrapper, segment_list};
use crate::formats::{Source, liberty};
use crate::program::{ChainTest, Figures, Program, Responses, pipelined};
use crate::rtl::Module;
use super::output::Output;

pub struct Writer<'a> {
    pub output: Output,
    pub config: &'a Config,
    pub codec: &'a Codec,
    pub program: &'a Program,
}

impl<'a> Writer<'a> {
    pub fn modules(
        &mut self,
        folder: &str,
        modules: impl IntoIterator<Item = Module>,
    ) -> Result<()> {
        modules
            .into_iter()
            .try_for_each(|m| self.output.write(&format!("{folder}/{}.v", m.name), m.text))
    }

    /// The tester program in both forms and its golden vectors, in one run of the reference model.
    pub fn patterns(&mut self, cells: &[String]) -> Result<Figures> {
        let (Config { name, timing, .. }, program) = (self.config, self.program);
        let mut vec = self.vec_writer(&format!("patterns/{name}.vec"), Some(program.responses))?;
        let mut golden = Golden {
            loads: self.output.create("sim/loads.txt")?,
            responses: self.output.create("sim/responses.txt")?,
        };
        let file = self.output.create(&format!("patterns/{name}.stil"))?;
        let mut stil = StilWriter::new(file, self.config, self.codec, program, cells)?;
        ChainTest::run(self.codec, &program.ports, timing.settle, &mut stil)?;
        stil.open_patterns()?;
        let sinks = &mut (&mut (&mut vec, &mut stil), &mut golden);
        let figures = program.run(self.codec, timing.settle, sinks)?;
        vec.finish().and(stil.finish()).and(golden.finish()).and(Ok(figures))
    }

    /// Gives its length in cycles.
    pub fn chain_test(&mut self) -> Result<usize> {
        let Config { name, timing, .. } = self.config;
        let mut vec = self.vec_writer(&format!("patterns/{name}_chain.vec"), None)?;
        let test = ChainTest::run(self.codec, &self.program.ports, timing.settle, &mut vec)?;
        vec.finish()?;
        self.output
            .write_json(&format!("patterns/{name}_chain.json"), &test.diagnosis(self.codec))?;
        Ok(test.length)
    }

    pub fn testbench(&mut self, cycles: usize, chain_cycles: usize) -> Result<Bench> {
        let (name, codec) = (&self.config.name, self.codec);
        let (program, chain) =
            (format!("patterns/{name}.vec"), format!("patterns/{name}_chain.vec"));
        let (module, bench) =
            Testbench { name, codec, program, chain, cycles, chain_cycles }.on_codec();
        self.output.write("sim/segments.txt", segment_list(codec))?;
        self.modules("sim", [module]).and(Ok(bench))
    }

    /// `integration/`, and the testbench of its wrapper. The lengths are those of `patterns/`.
    pub fn integration(
        &mut self,
        rtl: &[Module],
        mut cycles: usize,
        mut chain_cycles: usize,
    ) -> Result<Bench> {
        let (Config { name, timing, pipeline, .. }, codec) = (self.config, self.codec);
        // The first Liberty file gives the constraints their unit of time.
        let mut library = Library::default();
        if let Some(path) = self.config.cores.iter().flat_map(CoreInput::liberty_paths).next() {
            liberty::read(&Source::read(&path)?, &mut library)?;
        }
        let wrapper = Wrapper::new(self.config, codec, &library);
        for (file, text) in wrapper.files(rtl) {
            self.output.write(&format!("integration/{file}"), text)?;
        }
        let Wrapper { program, chain, locks_up, .. } = wrapper;
        if let Some(stages) = pipeline {
            if codec.wiring().clock_ratio > 1 {
                let rule =
                    "registers at the pins would split the tester periods of a faster decoder";
                return Err(stages.refuse(rule, "leave out `pipeline` or `huffman`").into());
            }
            let mut vec = self.vec_writer(&program, Some(self.program.responses))?;
            cycles = pipelined(**stages, &mut vec, |sink| {
                self.program.run(codec, timing.settle, sink).map(drop)
            })?;
            vec.finish()?;
            let mut vec = self.vec_writer(&chain, None)?;
            chain_cycles = pipelined(**stages, &mut vec, |sink| {
                ChainTest::run(codec, &self.program.ports, timing.settle, sink).map(drop)
            })?;
            vec.finish()?;
        }
        let (module, bench) =
            Testbench { name, codec, program, chain, cycles, chain_cycles }.on_wrapper(locks_up);
        self.modules("sim", [module]).and(Ok(bench))
    }

    fn vec_writer(&mut self, path: &str, responses: Option<Responses>) -> Result<VecWriter<'a>> {
        let (file, Config { name, timing, .. }) = (self.output.create(path)?, self.config);
        VecWriter::new(file, name, self.codec, &self.program.ports, responses, *timing)
    }

    pub fn benches(&mut self, benches: Vec<Bench>) -> Result<()> {
        let benches = Benches::new(benches);
        self.output.write("sim/Makefile", benches.makefile())?;
        self.output.write_json("sim/benches.json", &benches)
    }
}
