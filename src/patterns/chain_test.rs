//! The chain test, which only shifts, and the fault dictionary that identifies a stuck segment.

use itertools::Itertools;
use rayon::prelude::*;
use serde::Serialize;

use super::cycle::{CycleSink, Step};
use super::program::Program;
use super::tester::Tester;
use crate::base::{Random, Result, seeded};
use crate::codec::{Codec, CodecInputs, Trace};
use crate::cube::Bits;
use crate::design::TesterPorts;

/// The bits to compare from each segment: enough that two segments almost never send the same.
const BITS_PER_SEGMENT: usize = 64;
/// Compared shifts in bypass. The stream is 0011…, so each of its four bit pairs is seen twice.
const BYPASS_SHIFTS: usize = 9;
/// How often the codec is reset in mid-test. A broken reset is detected only if its flip-flop held
/// the other value, so each reset detects half of the remaining ones, at a cost of two loads.
const CODEC_RESETS: u64 = 2;
/// Faulty machines in one replay. The last bit of the 64-bit word is the good machine.
const MACHINES_PER_REPLAY: usize = 63;

pub struct ChainTest {
    trace: Trace,
    /// The cycle of each traced pulse.
    cycles: Vec<usize>,
    /// The length of the test, in cycles.
    pub length: usize,
}

/// The fault dictionary, which identifies a stuck segment from a few observation points.
#[derive(Debug, Serialize)]
pub struct Diagnosis {
    pub probes: Vec<DiagnosticBit>,
    pub faults: Vec<StuckSegment>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct DiagnosticBit {
    pub cycle: usize,
    pub scan_out: usize,
}

#[derive(Debug, Serialize)]
pub struct StuckSegment {
    pub segment: usize,
    pub stuck_at: u8,
    /// One character for each observation point: 1 if it fails. All are 0 if only a later part of
    /// the test detects the fault.
    pub fails: String,
}

impl ChainTest {
    /// Sends every cycle to `sink`. The cycles depend only on the hardware, not on the patterns.
    pub fn run(program: Program, sink: &mut dyn CycleSink) -> Result<Self> {
        let (codec, ports, settle) = (program.codec, &program.set.ports, program.settle);
        let mut tester = Tester::new(codec, ports, settle, sink);
        tester.trace = Some(Default::default());
        compressed_part(codec, ports, &mut tester)?;
        let (trace, cycles) = tester.trace.take().unwrap_or_default();
        codec_part(codec, &mut tester)?;
        bypass_part(codec, &mut tester)?;
        Ok(Self { trace, cycles, length: tester.cycles })
    }

    /// Builds the dictionary. A compared bit becomes an observation point if it distinguishes two
    /// stuck segments, or one from the good machine, that earlier points did not.
    pub fn diagnosis(&self, codec: &Codec) -> Diagnosis {
        let stuck =
            (0..codec.wiring().segments.len()).cartesian_product([false, true]).collect_vec();
        let failures: Vec<_> = stuck
            .par_chunks(MACHINES_PER_REPLAY)
            .map(|chips| self.failures(codec, chips))
            .collect();
        let mut now = vec![0u64; failures.len()];
        // Each class holds machines not yet distinguished. The last machine is the good one.
        let mut classes = vec![(0..=stuck.len()).collect_vec()];
        let (mut points, mut fails) = (Vec::new(), vec![Bits::new(); stuck.len()]);
        let tagged = failures
            .iter()
            .enumerate()
            .map(|(batch, f)| f.iter().map(move |&(p, c)| (p, batch, c)));
        for (point, batches) in &tagged.kmerge().chunk_by(|each| each.0) {
            now.fill(0);
            batches.for_each(|(_, batch, chips)| now[batch] = chips);
            let failing = |chip: &usize| {
                now.get(chip / MACHINES_PER_REPLAY)
                    .is_some_and(|c| c >> (chip % MACHINES_PER_REPLAY) & 1 == 1)
            };
            if classes.iter().all(|class| class.iter().map(failing).all_equal()) {
                continue;
            }
            let split =
                |class: Vec<usize>| <[Vec<usize>; 2]>::from(class.into_iter().partition(failing));
            classes = classes.into_iter().flat_map(split).filter(|class| class.len() > 1).collect();
            fails.iter_mut().enumerate().for_each(|(chip, fails)| fails.push(failing(&chip)));
            points.push(point);
            if classes.is_empty() {
                break;
            }
        }
        let fault = |((segment, value), fails): ((usize, bool), Bits)| StuckSegment {
            segment,
            stuck_at: value.into(),
            fails: fails.iter().map(|fails| if *fails { '1' } else { '0' }).collect(),
        };
        Diagnosis { probes: points, faults: stuck.into_iter().zip(fails).map(fault).collect() }
    }

    /// The compared bits that fail, each with a bit mask of the faulty machines that fail it.
    fn failures(&self, codec: &Codec, chips: &[(usize, bool)]) -> Vec<(DiagnosticBit, u64)> {
        let mut failures = Vec::new();
        self.trace.with_stuck_segments(
            (codec.wiring(), &codec.shell),
            chips,
            |pulse, scan_out, failing| {
                failures.push((DiagnosticBit { cycle: self.cycles[pulse], scan_out }, failing));
            },
        );
        failures
    }
}

fn compressed_part(codec: &Codec, ports: &TesterPorts, tester: &mut Tester) -> Result<()> {
    let random = &mut seeded(0, 0);
    tester.reset()?;
    tester.step(Step::Flush { bypass: false })?;
    // The second load tests the design's scan enables, so a third must shift the result out.
    let least = if ports.clock.is_some() { 2 } else { 1 };
    for load in 0..=BITS_PER_SEGMENT.div_ceil(codec.wiring().longest_segment()).max(least) {
        shift_load(codec, tester, random, load == 0)?;
    }
    tester.empty_misr()
}

/// Tests the decompressor's resets, and the flip-flops that one load is too short to exercise.
fn codec_part(codec: &Codec, tester: &mut Tester) -> Result<()> {
    let flip_flops = codec.decompressor.gates().flops as usize;
    for round in (1..=CODEC_RESETS).filter(|_| flip_flops > 0) {
        let random = &mut seeded(0, round);
        tester.reset()?;
        tester.step(Step::Flush { bypass: false })?;
        shift_load(codec, tester, random, true)?;
        // An error may have to pass through every flip-flop before it reaches a chain.
        tester.compares = true;
        tester.shift(std::iter::repeat_n(CodecInputs::default(), flip_flops))?;
        shift_load(codec, tester, random, false)?;
        tester.empty_misr()?;
    }
    Ok(())
}

/// Shifts in a random load, and compares the previous one unless a reset came between.
fn shift_load(
    codec: &Codec,
    tester: &mut Tester,
    random: &mut Random,
    is_first: bool,
) -> Result<()> {
    if !is_first {
        // A pulse in bypass readies the codec for the next load, as a capture would. Unlike a
        // capture, it leaves known values in the cells.
        tester.start_shift(true, None)?;
        tester.shift([CodecInputs { bypass: true, ..CodecInputs::default() }])?;
    }
    tester.compares = !is_first;
    tester.start_shift(false, None)?;
    tester.shift(CodecInputs::of(&codec.decompressor.random_load(random), false))
}

/// Tests the bypass chains. It starts from a reset, since bypass must work with a faulty codec.
fn bypass_part(codec: &Codec, tester: &mut Tester) -> Result<()> {
    tester.reset()?;
    tester.step(Step::Flush { bypass: true })?;
    tester.start_shift(true, None)?;
    let all = u64::MAX >> (64 - codec.wiring().channels);
    let word = |shift: usize| CodecInputs {
        scan_in: all * (shift as u64 / 2 % 2),
        bypass: true,
        mode: false,
    };
    let mut words = (0..).map(word);
    tester.shift(words.by_ref().take(codec.bypass_depth()))?;
    tester.compares = true;
    tester.shift(words.take(BYPASS_SHIFTS))
}
