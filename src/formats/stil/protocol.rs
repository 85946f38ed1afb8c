//! Reads the stream of vectors as loads, captures and unloads.

use itertools::Itertools;

use super::definitions::Definitions;
use super::run::StilVector;
use super::signals::STEPS_PER_NAME;
use super::syntax::StilWord;
use super::waveforms::Wave;
use crate::base::{Error, Result, warn};
use crate::cube::Cube;
use crate::formats::cubes::MAX_BITS;

/// The limit on cycles between a load and its unload. More suggests shifts outside a `Shift` block.
const MAX_CYCLES: usize = 1024;

/// One vector outside the scan procedures. Its cubes have a bit for every signal.
#[derive(Clone)]
pub struct StilCycle {
    pub at: StilWord,
    pub driven: Cube,
    pub expected: Cube,
    pub pulsed: Vec<usize>,
}

impl StilCycle {
    pub fn is_active(&self) -> bool {
        !self.pulsed.is_empty() || self.expected.care_count() > 0
    }
}

pub struct StilPattern {
    pub at: StilWord,
    pub load: Cube,
    pub cycles: Vec<StilCycle>,
    pub response: Cube,
}

#[derive(Default)]
pub struct StilPatterns {
    pub patterns: Vec<StilPattern>,
    /// The first vector of every `Shift`, merged: a signal on which they differ is X.
    pub shift: Option<StilCycle>,
    pub chain_tests: usize,
    /// The number of ones and compares on scan pins outside the scan procedures.
    pub on_scan_pins: usize,
    /// The number of times that an output is expected to float.
    pub floating: usize,
}

/// A call with a `Shift` block.
struct ScanShift {
    number: usize,
    at: StilWord,
    shifted: bool,
    /// The scan data of each signal.
    data: Vec<Vec<Option<bool>>>,
}

struct ProtocolReader<'a> {
    all: &'a Definitions,
    is_scan_pin: Vec<bool>,
    found: StilPatterns,
    scan: Option<ScanShift>,
    /// The statement of the last scan call, and its load if it had data for every chain.
    loaded: Option<(StilWord, Option<Cube>)>,
    cycles: Vec<StilCycle>,
}

pub fn patterns(all: &Definitions) -> Result<StilPatterns> {
    let mut is_scan_pin = vec![false; all.signals.all.len()];
    for pin in all.chains.iter().flat_map(|chain| [chain.input, chain.output]) {
        if std::mem::replace(&mut is_scan_pin[pin], true) {
            let remedy = "write the patterns for plain chains, each with pins of its own";
            return Err(all.files.error(
                all.signals.all[pin].declared,
                "two chains share this scan pin",
                remedy,
            ));
        }
    }
    let (found, scan, loaded, cycles) = Default::default();
    let mut reader = ProtocolReader { all, is_scan_pin, found, scan, loaded, cycles };
    let (flushes, names): (Vec<_>, Vec<_>) =
        all.order.iter().partition(|name| *name == "chain_test");
    reader.found.chain_tests = flushes.len();
    all.run(&names, &mut |vector| reader.vector(vector))?;
    reader.end_scan()?;
    reader.end_pattern(
        std::iter::repeat_n(None, all.chains.iter().map(|c| c.cells.len()).sum()).collect(),
    )?;
    Ok(reader.found)
}

impl ProtocolReader<'_> {
    fn vector(&mut self, vector: &StilVector) -> Result<()> {
        if self.scan.as_ref().map(|scan| scan.number) != vector.scan {
            self.end_scan()?;
            let data = || vec![Vec::new(); self.is_scan_pin.len()];
            self.scan = vector.scan.map(|number| ScanShift {
                number,
                at: vector.at,
                shifted: false,
                data: data(),
            });
        }
        let Some(scan) = &mut self.scan else { return self.capture(vector) };
        for &signal in vector.fed {
            scan.data[signal].push(match vector.wave(signal) {
                Wave::Drive(value) | Wave::Expect { value, .. } if self.is_scan_pin[signal] => {
                    Some(value)
                }
                Wave::Open if self.is_scan_pin[signal] => None,
                _ if !vector.shifts => continue,
                _ => {
                    return Err(refuse(
                        self.all,
                        vector.at,
                        signal,
                        "takes data in shift that no chain has a use for",
                    ));
                }
            });
        }
        if vector.shifts && std::mem::replace(&mut scan.shifted, true) {
            return Ok(());
        }
        let cycle = self.cycles_of(vector)?.swap_remove(0);
        match (vector.shifts, &mut self.found.shift) {
            (false, _) if cycle.is_active() => {
                let message =
                    "a pulse or compare in a scan procedure, outside its `Shift`, is not supported";
                Err(self.all.files.error(
                    vector.at,
                    message,
                    "write the patterns without scan pipelining or launch on shift",
                ))
            }
            (false, _) => Ok(()),
            (true, Some(first)) if first.pulsed != cycle.pulsed => Err(self.all.files.error(
                vector.at,
                "this load pulses other clocks than the first",
                "load all chains alike",
            )),
            (true, shift) => {
                let common = &mut shift.get_or_insert_with(|| cycle.clone()).driven;
                *common = common
                    .iter()
                    .zip(cycle.driven.iter())
                    .map(|(a, b)| a.filter(|_| a == b))
                    .collect();
                Ok(())
            }
        }
    }

    fn capture(&mut self, vector: &StilVector) -> Result<()> {
        let given = |&signal: &usize| {
            matches!(vector.wave(signal), Wave::Drive(true) | Wave::Expect { .. })
        };
        let scan_pins = (0..self.is_scan_pin.len()).filter(|&signal| self.is_scan_pin[signal]);
        self.found.on_scan_pins += scan_pins.filter(given).count();
        for mut cycle in self.cycles_of(vector)? {
            // Separate vectors that force, measure and pulse are merged into one cycle.
            let continues = |last: &mut StilCycle| {
                let mut same = last.driven.iter().zip(cycle.driven.iter()).enumerate();
                last.pulsed.is_empty()
                    && last.expected.agrees_with(&cycle.expected)
                    && same.all(|(signal, (a, b))| a == b || cycle.pulsed.contains(&signal))
            };
            if let Some(last) = self.cycles.pop_if(continues) {
                last.expected
                    .care_bits()
                    .for_each(|(signal, value)| cycle.expected.set(signal, Some(value)));
            }
            // Keep only the first pulse of a setup sequence, in order to warn about it.
            if self.loaded.is_some() || self.cycles.is_empty() && !cycle.pulsed.is_empty() {
                self.cycles.push(cycle);
            }
        }
        if self.cycles.len() > MAX_CYCLES {
            let message = format!(
                "a pattern exceeds the limit of {MAX_CYCLES} cycles between load and unload"
            );
            return Err(self.all.files.error(
                vector.at,
                message,
                "write the shifts in a procedure with a `Shift` block",
            ));
        }
        Ok(())
    }

    /// The vector as one cycle, or as two if it compares after its pulse. Scan pins stay X.
    fn cycles_of(&mut self, vector: &StilVector) -> Result<Vec<StilCycle>> {
        let count = self.is_scan_pin.len();
        self.all.files.spend(count + 4 * STEPS_PER_NAME, vector.at)?;
        let mut cycle = StilCycle {
            at: vector.at,
            driven: Cube::open(count),
            expected: Cube::open(count),
            pulsed: Vec::new(),
        };
        let (mut edge, mut strobes) = (f64::INFINITY, Vec::new());
        for signal in (0..count).filter(|&signal| !self.is_scan_pin[signal]) {
            match vector.wave(signal) {
                Wave::Open | Wave::Float => {}
                Wave::Drive(value) => cycle.driven.set(signal, Some(value)),
                Wave::Expect { value, at } => strobes.push((signal, value, at)),
                Wave::ExpectFloat => self.found.floating += 1,
                Wave::Pulse { at, count: 1 } => {
                    edge = edge.min(at);
                    cycle.pulsed.push(signal);
                }
                Wave::Pulse { .. } | Wave::Other => {
                    let fault = "has a waveform that is not supported: only levels, compares and one high pulse are";
                    return Err(refuse(self.all, vector.at, signal, fault));
                }
            }
        }
        let mut after = StilCycle { pulsed: Vec::new(), ..cycle.clone() };
        for (signal, value, at) in strobes {
            if at > edge { &mut after } else { &mut cycle }.expected.set(signal, Some(value));
        }
        Ok([cycle].into_iter().chain(after.is_active().then_some(after)).collect())
    }

    fn end_scan(&mut self) -> Result<()> {
        let Some(ScanShift { at, data, .. }) = self.scan.take() else { return Ok(()) };
        let (chains, files) = (&self.all.chains, &self.all.files);
        let longest = chains.iter().map(|chain| chain.cells.len()).max().unwrap_or(0);
        for chain in chains {
            files.spend(chain.cells.len(), at)?;
            chain.check_length(files, data[chain.input].len(), longest, at)?;
            chain.check_length(files, data[chain.output].len(), longest, at)?;
        }
        self.end_pattern(
            chains.iter().flat_map(|chain| chain.unloaded(&data[chain.output])).collect(),
        )?;
        let whole = chains.iter().all(|chain| !data[chain.input].is_empty());
        let load = whole
            .then(|| chains.iter().flat_map(|chain| chain.loaded(&data[chain.input])).collect());
        self.loaded = Some((at, load));
        Ok(())
    }

    fn end_pattern(&mut self, response: Cube) -> Result<()> {
        let (files, mut cycles) = (&self.all.files, std::mem::take(&mut self.cycles));
        while cycles.pop_if(|last| !last.is_active()).is_some() {}
        match (self.loaded.take(), cycles.first()) {
            (None, Some(setup)) => {
                let message = "the pulses before the first load are not carried into the program";
                warn(&files.problem(
                    setup.at,
                    message,
                    "run this setup sequence on the tester first",
                ));
            }
            (None | Some((_, None)), None) => {}
            (Some((at, None)), Some(_)) => {
                return Err(files.error(
                    at,
                    "a capture follows, but this does not load every chain",
                    "give data for each scan-in pin",
                ));
            }
            (Some((_, Some(_))), None) => {
                self.found.chain_tests += usize::from(response.care_count() > 0)
            }
            (Some((_, Some(load))), Some(_)) if self.is_chain_test(&load, &cycles, &response) => {
                self.found.chain_tests += 1;
            }
            (Some((at, Some(load))), Some(_)) => {
                if self.found.patterns.len() * load.width().max(1024) >= MAX_BITS {
                    return Err(files.error(
                        at,
                        format!("the cubes exceed the limit of {MAX_BITS} bits"),
                        "split the file",
                    ));
                }
                self.found.patterns.push(StilPattern { at, load, cycles, response });
            }
        }
        Ok(())
    }

    /// A chain test comes first, has no pulse, and reads back a load that repeats every four cells.
    fn is_chain_test(&self, load: &Cube, cycles: &[StilCycle], response: &Cube) -> bool {
        let mut bits = load.iter();
        let repeats = |cells: &[(String, bool)]| {
            let sent = cells
                .iter()
                .zip(bits.by_ref())
                .map(|(cell, bit)| Some(bit? ^ cell.1))
                .collect_vec();
            sent.iter().zip(sent.iter().skip(4)).all(|(a, b)| a == b) && !sent.contains(&None)
        };
        self.found.patterns.is_empty()
            && cycles.iter().all(|cycle| cycle.pulsed.is_empty())
            && load == response
            && self.all.chains.iter().map(|chain| &chain.cells[..]).all(repeats)
    }
}

pub fn refuse(all: &Definitions, at: StilWord, signal: usize, fault: &str) -> Error {
    let remedy = "generate the patterns with that pin held still; docs/stil.md lists what is read";
    all.files.error(at, format!("`{}` {fault}", all.signals.all[signal].name), remedy)
}
