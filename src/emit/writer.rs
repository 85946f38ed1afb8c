//! Writes the files of a build.

use std::path::Path;

use super::bench::{Bench, Benches};
use super::cells::CellModels;
use super::constraints::{Constraints, PowerScript, tcl};
use super::gates::{GateTestbench, MODELS, mapped_path};
use super::golden::{Golden, GoldenFormat};
use super::integration::Wrapper;
use super::jtag::TapView;
use super::mission::MissionTestbench;
use super::output::Output;
use super::programs::ProgramWriter;
use super::scan_def::ScanDef;
use super::scan_map::scan_map;
use super::testbench::{Testbench, segment_list};
use super::vec::ProgramPart;
use super::wrapped_cells::{CellWrappers, WRAPPERS};
use crate::base::Result;
use crate::circuit::{Library, Netlist, TOP};
use crate::config::{Config, InputFile};
use crate::cost::AtSpeedCycles;
use crate::coverage::FaultTable;
use crate::dft::Inserted;
use crate::formats::{Source, liberty};
use crate::generate::{FaultTables, MappedDesign, ScanDesign, TestSetup};
use crate::patterns::{ChainTest, Figures, Program, SharedPins, pipelined};
use crate::rtl::{Module, render};

struct BuildWriter<'a> {
    output: Output,
    config: &'a Config,
    name: &'a str,
    program: Program<'a>,
    programs: ProgramWriter<'a>,
    golden: GoldenFormat,
}

/// Stages every file of a build except the reports. Also returns the program's measured figures.
pub fn write_build(
    mut output: Output,
    setup: TestSetup,
    (design, mapped): (&ScanDesign, Option<&MappedDesign>),
    program: Program,
    tables: Option<&FaultTables>,
) -> Result<(Output, Figures)> {
    let (config, name, codec, cells) =
        (setup.config, &design.name, program.codec, setup.cell_names());
    let golden =
        GoldenFormat::choose(config.output.packed, cells.len(), program.set.patterns.len());
    let folder = &output.folder.clone();
    output.outdated = Benches::earlier_waves(folder);
    let inserted = design.inserted();
    let shared = inserted.filter(|it| it.maps_ports).map(SharedPins::new);
    let programs = ProgramWriter { config, name, program, inserted, shared: shared.as_ref() };
    let mut writer = BuildWriter { output, config, name, program, programs, golden };
    let rtl = codec.rtl(name);
    writer.modules("rtl", rtl.clone())?;
    let (chain_test, mut files) = programs.chain_test(&mut writer.output, &cells)?;
    let mut golden = Golden::new(&mut writer.output, golden, cells.len())?;
    // Only the testbenches of the programs need their lengths, so the rest is written meanwhile.
    let (figures, mission) = rayon::join(
        || {
            let figures = program.run(&mut (&mut files, &mut golden))?;
            files.finish().and(golden.finish()).and(Ok(figures))
        },
        || {
            let dictionary = format!("patterns/{name}_chain.json");
            writer.output.write_json(&dictionary, &chain_test.diagnosis(codec))?;
            writer.output.write("scan_map.json", scan_map(codec, &cells))?;
            tables.map_or(Ok(()), |tables| writer.fault_lists(tables))?;
            let Some((inserted, text)) = &design.netlist else { return Ok(None) };
            programs.bench(&mut writer.output)?;
            writer.netlist(inserted, (text, mapped), folder)
        },
    );
    let (figures, mission) = (figures?, mission?);
    let (cycles, chain_cycles) = (figures.cycles, chain_test.length);
    let mut benches = vec![
        writer.testbench(cycles, chain_cycles)?,
        writer.integration(&rtl, inserted, cycles, chain_cycles)?,
    ];
    if let Some(inserted) = inserted {
        let on_tap = inserted.tap.as_ref().map(|(tap, _)| programs.jtag(&mut writer.output, tap));
        let gates =
            writer.gate_testbench(inserted, on_tap.unwrap_or(Ok([cycles, chain_cycles]))?)?;
        let on_mapped = mapped.map(|_| gates.on_mapped_netlist(name));
        benches.extend([gates].into_iter().chain(on_mapped));
    }
    benches.extend(mission);
    let (benches, mut output) = (Benches::new(benches), writer.output);
    output.write("sim/Makefile", benches.makefile())?;
    output.write_json("sim/benches.json", &benches)?;
    let solved = config.solved(name, (codec, inserted), setup.inputs.scan_defaults(), folder);
    output.write("solved.toml", solved)?;
    Ok((output, figures))
}

impl BuildWriter<'_> {
    fn modules(&mut self, folder: &str, modules: impl IntoIterator<Item = Module>) -> Result<()> {
        modules
            .into_iter()
            .try_for_each(|m| self.output.write(&format!("{folder}/{}.v", m.name), m.text))
    }

    fn write_large(&mut self, path: &str, text: impl AsRef<[u8]>) -> Result<()> {
        let mut file = self.programs.large_file(&mut self.output, path)?;
        file.write(text).and_then(|()| file.finish())
    }

    /// The paths of the tester program and of the chain test, on the test signals or on the chip's ports.
    fn program_paths(&self, on_pins: bool) -> [String; 2] {
        [self.programs.patterns(), ProgramPart::Chain].map(|part| part.path(self.name, on_pins))
    }

    fn fault_lists(&mut self, tables: &FaultTables) -> Result<()> {
        self.write_large(
            "faults.tsv",
            FaultTable::text(tables.models.iter().map(|it| &it.design)),
        )?;
        let mut chips = tables.models.iter().flat_map(|it| &it.chip).peekable();
        match chips.peek() {
            Some(_) => self.write_large("chip_faults.tsv", FaultTable::text(chips)),
            None => Ok(()),
        }
    }

    /// Writes a testbench that plays the tester program and the chain test at these paths.
    fn player(&mut self, module: Module, mut bench: Bench, paths: &[String; 2]) -> Result<Bench> {
        if self.config.output.gzip {
            bench.play_gzipped(&paths[0], &paths[1]);
        }
        self.modules("sim", [module]).and(Ok(bench))
    }

    fn testbench(&mut self, cycles: usize, chain_cycles: usize) -> Result<Bench> {
        let (name, codec, golden) = (self.name, self.program.codec, self.golden);
        let [program, chain] = self.program_paths(false);
        let (module, bench) =
            Testbench { name, codec, program, chain, cycles, chain_cycles, golden }.on_codec();
        self.output.write("sim/segments.txt", segment_list(codec))?;
        self.player(module, bench, &self.program_paths(false))
    }

    /// Writes `integration/` and the wrapper's testbench. The lengths are those without a pipeline.
    fn integration(
        &mut self,
        rtl: &[Module],
        inserted: Option<&Inserted>,
        mut cycles: usize,
        mut chain_cycles: usize,
    ) -> Result<Bench> {
        let (name, codec, golden) = (self.name, self.program.codec, self.golden);
        // The constraints use the time unit of the first Liberty file.
        let mut library = Library::default();
        library.time_unit_ps = inserted.and_then(|it| it.netlist.library.time_unit_ps);
        if let (None, Some(path)) = (library.time_unit_ps, self.config.liberty_paths().first()) {
            liberty::read(&Source::read(path)?, &mut library)?;
        }
        let wrapper = Wrapper::new(name, self.config, codec, &library);
        for (file, text) in wrapper.files(rtl) {
            let path = format!("integration/{file}");
            match Wrapper::is_replaceable(&file) {
                true => self.output.write_editable(&path, text)?,
                false => self.output.write(&path, text)?,
            }
        }
        let Wrapper { program, chain, locks_up, .. } = wrapper;
        if let Some(stages) = &self.config.pipeline {
            if !codec.wiring().clocking.is_tester_rate() {
                let rule =
                    "registers at the pins would split the tester periods of a faster decoder";
                return Err(stages.refuse(rule, "leave out `pipeline` or `huffman`").into());
            }
            let mut vec =
                self.programs.vec(&mut self.output, &program, self.programs.patterns())?;
            cycles = pipelined(**stages, &mut vec, |sink| self.program.run(sink).map(drop))?;
            vec.finish()?;
            let mut vec = self.programs.vec(&mut self.output, &chain, ProgramPart::Chain)?;
            chain_cycles =
                pipelined(**stages, &mut vec, |sink| ChainTest::run(self.program, sink).map(drop))?;
            vec.finish()?;
        }
        let paths = [program.clone(), chain.clone()];
        let (module, bench) =
            Testbench { name, codec, program, chain, cycles, chain_cycles, golden }
                .on_wrapper(locks_up);
        self.player(module, bench, &paths)
    }

    /// With the Huffman decoder, a tester period has several clock cycles.
    fn clock_period(&self) -> f64 {
        self.program.codec.wiring().clocking.clock_period(self.config.timing.shift_ns)
    }

    /// The timing of launch and capture, if the program has at-speed patterns.
    fn at_speed(&self, inserted: &Inserted) -> Option<AtSpeedCycles> {
        (self.program.set.fast_cycles() > 0)
            .then(|| AtSpeedCycles::new(self.clock_period(), &inserted.access.capture_ns))
    }

    /// `cycles` has the lengths of the tester program and of the chain test.
    fn gate_testbench(&mut self, inserted: &Inserted, cycles: [usize; 2]) -> Result<Bench> {
        let (codec, period) = (self.program.codec, self.clock_period());
        let paths = self.program_paths(inserted.maps_ports || inserted.tap.is_some());
        let programs = [0, 1].map(|at| (&*paths[at], cycles[at]));
        let testbench = GateTestbench::new(
            self.name,
            inserted,
            codec,
            (period, self.at_speed(inserted)),
            programs,
            self.golden,
        );
        self.player(testbench.module(), testbench.bench(), &paths)
    }

    /// Writes the inserted netlist, its constraints, its cell models and the mission testbench.
    fn netlist(
        &mut self,
        inserted: &Inserted,
        (text, mapped): (&str, Option<&MappedDesign>),
        folder: &Path,
    ) -> Result<Option<Bench>> {
        let (name, timing, period) = (self.name, self.config.timing, self.clock_period());
        self.output.write(&format!("netlist/{name}.v"), text)?;
        mapped.map_or(Ok(()), |it| self.output.write(&mapped_path(name), &it.text))?;
        if inserted.original.is_some_and(Netlist::is_mapped) {
            let chains = ScanDef::new(
                name,
                inserted,
                mapped.map(|it| &it.netlist),
                &self.program.codec.wiring().segments,
            );
            self.output.write(&format!("netlist/{name}_scan.def"), render(&chains))?;
        }
        let chips: Vec<_> =
            [inserted.chip()].into_iter().chain(mapped.map(|it| &it.netlist)).collect();
        let constraints = match &inserted.tap {
            None => render(&Constraints::new(name, inserted, timing, period)),
            Some((tap, chip)) => {
                let tap = TapView::new(name, tap, self.program.codec);
                self.modules("rtl", [tap.module()])?;
                self.output
                    .write(&format!("netlist/{name}.bsdl"), tap.bsdl(chip, timing.shift_ns))?;
                tap.constraints(chip, timing.shift_ns)
            }
        };
        self.output.write(&format!("netlist/{name}.sdc"), constraints)?;
        self.output.write(
            &format!("sim/{MODELS}"),
            render(&CellModels::of(inserted.original.into_iter().chain(chips.clone()))),
        )?;
        let wrappers = CellWrappers::new(name, &chips, period, self.at_speed(inserted).as_ref());
        self.output.write(&format!("sim/{WRAPPERS}"), render(&wrappers))?;
        let in_sim = |file: &InputFile| tcl(&file.seen_from(&folder.join("sim")).to_string_lossy());
        let liberty: Vec<_> = self.config.cores[0].liberty.iter().map(in_sim).collect();
        if !liberty.is_empty() && inserted.tap.is_none() {
            let top = tcl(&inserted.netlist.scopes[TOP].module);
            self.output
                .write("sim/power.tcl", render(&PowerScript { name, top, liberty, period }))?;
        }
        let mission = |original| self.mission(MissionTestbench::new(name, original, inserted));
        inserted.original.map(mission).transpose()
    }

    /// This testbench and its copy of the original design are as large as the inserted netlist.
    fn mission(&mut self, testbench: MissionTestbench) -> Result<Bench> {
        let mut bench = testbench.bench();
        for module in testbench.modules() {
            let file = format!("{}.v", module.name);
            self.write_large(&format!("sim/{file}"), module.text)?;
            let listed = bench.sources.iter_mut().filter(|source| **source == file);
            listed.filter(|_| self.config.output.gzip).for_each(|source| *source += ".gz");
        }
        Ok(bench)
    }
}
