//! Writes the files of a build.

use std::path::{Path, PathBuf};

use super::bench::{Bench, Benches};
use super::cells::CellModels;
use super::constraints::{Constraints, PowerScript, tcl};
use super::gates::{GateTestbench, MODELS};
use super::golden::Golden;
use super::integration::Wrapper;
use super::mission::MissionTestbench;
use super::output::{Output, OutputKind};
use super::scan_map::scan_map;
use super::stil::StilWriter;
use super::testbench::{Testbench, segment_list};
use super::vec::VecWriter;
use crate::base::Result;
use crate::circuit::{Library, TOP};
use crate::config::{Config, relative_to};
use crate::dft::Inserted;
use crate::formats::{Source, liberty};
use crate::generate::{FaultTables, ScanDesign, TestSetup};
use crate::patterns::{ChainTest, Figures, Program, Responses, pipelined};
use crate::rtl::{Module, render};

struct BuildWriter<'a> {
    output: Output,
    config: &'a Config,
    name: &'a str,
    program: Program<'a>,
}

/// Stages every file of a build except the reports. Also returns the program's measured figures.
pub fn write_build(
    folder: &Path,
    setup: TestSetup,
    design: &ScanDesign,
    program: Program,
    tables: Option<&FaultTables>,
) -> Result<(Output, Figures)> {
    let (config, name, codec, cells) =
        (setup.config, &design.name, program.codec, setup.cell_names());
    let mut writer =
        BuildWriter { output: Output::open(folder, OutputKind::Build)?, config, name, program };
    let rtl = codec.rtl(name);
    writer.modules("rtl", rtl.clone())?;
    let figures = writer.patterns(&cells)?;
    let (cycles, chain_cycles) = (figures.cycles, writer.chain_test()?);
    let mut benches = vec![
        writer.testbench(cycles, chain_cycles)?,
        writer.integration(&rtl, cycles, chain_cycles)?,
    ];
    if let Some((inserted, text)) = &design.netlist {
        benches.extend(writer.netlist(inserted, text, [cycles, chain_cycles], folder)?);
    }
    let (benches, mut output) = (Benches::new(benches), writer.output);
    output.write("sim/Makefile", benches.makefile())?;
    output.write_json("sim/benches.json", &benches)?;
    output.write("scan_map.json", scan_map(codec, &cells))?;
    if let Some(tables) = tables {
        output.write("faults.tsv", tables.design.text())?;
        tables.chip.iter().try_for_each(|chip| output.write("chip_faults.tsv", chip.text()))?;
    }
    output.write("solved.toml", config.solved(name, codec, folder))?;
    Ok((output, figures))
}

impl<'a> BuildWriter<'a> {
    fn modules(&mut self, folder: &str, modules: impl IntoIterator<Item = Module>) -> Result<()> {
        modules
            .into_iter()
            .try_for_each(|m| self.output.write(&format!("{folder}/{}.v", m.name), m.text))
    }

    /// Writes the `.vec` file, the STIL file and the golden vectors in one reference-model run.
    fn patterns(&mut self, cells: &[&str]) -> Result<Figures> {
        let Self { name, program, .. } = *self;
        let mut vec =
            self.vec_writer(&format!("patterns/{name}.vec"), Some(program.set.responses))?;
        let mut golden = Golden {
            loads: self.output.create("sim/loads.txt")?,
            responses: self.output.create("sim/responses.txt")?,
        };
        let file = self.output.create(&format!("patterns/{name}.stil"))?;
        let mut stil =
            StilWriter::new(file, name, self.config.timing, program.codec, program.set, cells)?;
        ChainTest::run(program, &mut stil)?;
        stil.open_patterns()?;
        let sinks = &mut (&mut (&mut vec, &mut stil), &mut golden);
        let figures = program.run(sinks)?;
        vec.finish().and(stil.finish()).and(golden.finish()).and(Ok(figures))
    }

    /// Writes the chain test and its fault dictionary. Returns the test's length in cycles.
    fn chain_test(&mut self) -> Result<usize> {
        let name = self.name;
        let mut vec = self.vec_writer(&format!("patterns/{name}_chain.vec"), None)?;
        let test = ChainTest::run(self.program, &mut vec)?;
        vec.finish()?;
        self.output.write_json(
            &format!("patterns/{name}_chain.json"),
            &test.diagnosis(self.program.codec),
        )?;
        Ok(test.length)
    }

    fn testbench(&mut self, cycles: usize, chain_cycles: usize) -> Result<Bench> {
        let (name, codec) = (self.name, self.program.codec);
        let (program, chain) =
            (format!("patterns/{name}.vec"), format!("patterns/{name}_chain.vec"));
        let (module, bench) =
            Testbench { name, codec, program, chain, cycles, chain_cycles }.on_codec();
        self.output.write("sim/segments.txt", segment_list(codec))?;
        self.modules("sim", [module]).and(Ok(bench))
    }

    /// Writes `integration/` and the wrapper's testbench. The lengths are those without a pipeline.
    fn integration(
        &mut self,
        rtl: &[Module],
        mut cycles: usize,
        mut chain_cycles: usize,
    ) -> Result<Bench> {
        let (name, codec) = (self.name, self.program.codec);
        // The constraints use the time unit of the first Liberty file.
        let mut library = Library::default();
        if let Some(path) = self.config.liberty_paths().first() {
            liberty::read(&Source::read(path)?, &mut library)?;
        }
        let wrapper = Wrapper::new(name, self.config, codec, &library);
        for (file, text) in wrapper.files(rtl) {
            self.output.write(&format!("integration/{file}"), text)?;
        }
        let Wrapper { program, chain, locks_up, .. } = wrapper;
        if let Some(stages) = &self.config.pipeline {
            if !codec.wiring().clocking.is_tester_rate() {
                let rule =
                    "registers at the pins would split the tester periods of a faster decoder";
                return Err(stages.refuse(rule, "leave out `pipeline` or `huffman`").into());
            }
            let mut vec = self.vec_writer(&program, Some(self.program.set.responses))?;
            cycles = pipelined(**stages, &mut vec, |sink| self.program.run(sink).map(drop))?;
            vec.finish()?;
            let mut vec = self.vec_writer(&chain, None)?;
            chain_cycles =
                pipelined(**stages, &mut vec, |sink| ChainTest::run(self.program, sink).map(drop))?;
            vec.finish()?;
        }
        let (module, bench) =
            Testbench { name, codec, program, chain, cycles, chain_cycles }.on_wrapper(locks_up);
        self.modules("sim", [module]).and(Ok(bench))
    }

    fn vec_writer(&mut self, path: &str, responses: Option<Responses>) -> Result<VecWriter<'a>> {
        let Program { set, codec, .. } = self.program;
        VecWriter::new(
            self.output.create(path)?,
            self.name,
            codec,
            &set.ports,
            responses,
            self.config.timing,
        )
    }

    /// Writes the inserted netlist, its constraints and its testbenches. `cycles` has the lengths
    /// of the tester program and of the chain test.
    fn netlist(
        &mut self,
        inserted: &Inserted,
        text: &str,
        cycles: [usize; 2],
        folder: &Path,
    ) -> Result<Vec<Bench>> {
        let (name, timing, codec) = (self.name, self.config.timing, self.program.codec);
        self.output.write(&format!("netlist/{name}.v"), text)?;
        // With the Huffman decoder, a tester period has several clock cycles.
        let period = codec.wiring().clocking.clock_period(timing.shift_ns);
        let constraints = Constraints::new(name, inserted, timing, period);
        self.output.write(&format!("netlist/{name}.sdc"), render(&constraints))?;
        self.output.write(
            &format!("sim/{MODELS}"),
            render(&CellModels::of(inserted.original.into_iter().chain([&inserted.netlist]))),
        )?;
        let in_sim = |file: &PathBuf| {
            tcl(&if file.is_absolute() {
                file.to_string_lossy().into_owned()
            } else {
                relative_to(file, &folder.join("sim"))
            })
        };
        let liberty: Vec<_> = self.config.cores[0].liberty_paths().iter().map(in_sim).collect();
        if !liberty.is_empty() {
            let top = tcl(&inserted.netlist.scopes[TOP].module);
            self.output
                .write("sim/power.tcl", render(&PowerScript { name, top, liberty, period }))?;
        }
        let testbench = GateTestbench::new(name, inserted, period, cycles);
        self.modules("sim", [testbench.module()])?;
        let mission = inserted
            .original
            .map(|original| MissionTestbench::new(name, original, &inserted.netlist));
        self.modules("sim", mission.iter().flat_map(MissionTestbench::modules))?;
        Ok([testbench.bench()].into_iter().chain(mission.map(|it| it.bench())).collect())
    }
}
