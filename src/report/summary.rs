//! The summary that a build prints.

use std::fmt::{self, Display};

use itertools::Itertools;

use super::access::{JtagFigures, PinMap};
use super::build::{AddedArea, Report};
use super::rules::{ViolatedRule, violated_rules};
use super::synthesis::Synthesis;
use super::terminal::{coverage_lines, duration, gain};
use crate::base::{count, grouped};
use crate::dft::HALF_CYCLE;

impl Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}: {} ({})", self.name, self.scheme, self.architecture)?;
        let mut row = |label: &str, text: String| writeln!(f, "  {label:<10}{text}");
        let pins = format!(
            "{} in, {} out; {} compactor{}",
            self.channels,
            self.outputs,
            self.compactor.to_uppercase(),
            if self.has_mask { " with a mask" } else { "" }
        );
        let plural = if self.segments == 1 { "" } else { "s" };
        row(
            "scan",
            format!(
                "{} cells in {} segment{plural}; pins: {pins}",
                count(self.cells),
                count(self.segments)
            ),
        )?;
        for (number, line) in self.pins.iter().flat_map(PinMap::lines).enumerate() {
            row(if number == 0 { "pins" } else { "" }, line)?;
        }
        if let Some(placement) = &self.placement {
            row("scan wire", placement.wire.line())?;
        }
        if let Some(JtagFigures { idcode, tck_cycles, tap_ge }) = self.jtag {
            let (cycles, ge) = (count(tck_cycles), grouped(tap_ge));
            row(
                "JTAG",
                format!(
                    "IDCODE {idcode:#010x}; {cycles} cycles of TCK; the TAP adds about {ge} GE"
                ),
            )?;
        }
        row(
            "patterns",
            format!("{}, of which {} in bypass", count(self.patterns), count(self.bypass_patterns)),
        )?;
        let (plain, about) = (self.plain, if self.plain.estimated { "about " } else { "" });
        let against = |ours: usize, unit: &str, plain: usize| {
            let gain = gain(ours as f64, plain as f64);
            format!("{} {unit} for {about}{} uncompressed: {gain}x", count(ours), count(plain))
        };
        row("stimulus", against(self.volume.stimulus_bits, "bits", self.uncompressed_bits))?;
        row("in all", against(self.volume.tester_bits, "tester bits", plain.volume.tester_bits))?;
        let periods = against(self.time.tester_periods, "tester periods", plain.tester_periods);
        row("time", format!("{}; {periods}", duration(self.time.test_seconds)))?;
        row(
            "area",
            format!(
                "{} GE, and {} GE to hold segments",
                grouped(self.area.codec_ge),
                grouped(self.area.hold_ge)
            ),
        )?;
        for (number, line) in self.synthesis.iter().flat_map(Synthesis::lines).enumerate() {
            row(if number == 0 { "Yosys" } else { "" }, line)?;
        }
        if let Some(AddedArea { cells, codec_percent, total_percent }) = self.insertion {
            let [design, scan, logic] =
                [cells.logic_ge, cells.scan_cell_ge, cells.test_logic_ge].map(grouped);
            row(
                "netlist",
                format!("{design} GE; scan cells add {scan} GE, test logic {logic} GE"),
            )?;
            row(
                "",
                format!(
                    "the codec adds {codec_percent:.2}%, and all of the test {total_percent:.2}%"
                ),
            )?;
        }
        row("shift-in", format!("{} toggles a load", grouped(self.power.shift_in)))?;
        if let Some(given) = self.given_responses {
            row(
                "responses",
                format!(
                    "{} of {} given bits are compared",
                    count(given.compared),
                    count(given.bits)
                ),
            )?;
        }
        for &(model, coverage) in &self.coverage_by_model {
            let lists = [("coverage", coverage.design)]
                .into_iter()
                .chain(coverage.chip.map(|it| ("all pins", it)));
            for (label, coverage) in lists {
                let [shares, counts] = coverage_lines(coverage, model);
                row(label, shares)?;
                row("", counts)?;
            }
        }
        if let Some(exceptions) = &self.timing_exceptions {
            row("timing", exceptions.line())?;
        }
        let rules = violated_rules(&self.design_rules).into_iter().sorted_by_key(|it| it.rule);
        for ViolatedRule { rule, cases, lost_faults: lost, violations } in rules {
            let first = &violations[0].instances[0];
            // A half-cycle path loses no fault, but a small delay on it escapes the test.
            let effect = match rule {
                HALF_CYCLE => "tested at a whole period".into(),
                _ => format!("{} faults lost", count(lost)),
            };
            row("DRC", format!("{rule}: {}, first `{first}`; {effect}", count(cases)))?;
        }
        std::iter::once(&self.choice).chain(&self.notes).try_for_each(|note| writeln!(f, "{note}"))
    }
}
