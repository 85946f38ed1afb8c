//! The chain test: shifts with no capture, and the table that names a stuck segment.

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

/// Compared bits wanted from each segment: enough that no two segments send the same.
const BITS_A_SEGMENT: usize = 64;
/// Compared shifts in bypass: each of the four pairs of bits passes every cell twice.
const BYPASS_SHIFTS: usize = 9;
/// Resets of a codec that is in use. A flip-flop that ignores its reset shows only if it held the
/// other value, so each reset finds half of those that are left, and costs two loads.
const CODEC_RESETS: u64 = 2;
/// Faulty chips that one replay carries.
const CHIPS: usize = 63;

pub struct ChainTest {
    trace: Trace,
    /// The cycle of each traced pulse.
    cycles: Vec<usize>,
    /// In cycles.
    pub length: usize,
}

/// Tells a stuck segment from the pass or fail of a few compared bits.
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
    /// One character a probe: 1 fails, 0 passes. All 0 if only a later part finds the fault.
    pub fails: String,
}

impl ChainTest {
    /// Sends every cycle to `sink`. They depend on the hardware alone.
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

    /// Keeps as probes the compared bits that tell some stuck segment from another, or from none.
    pub fn diagnosis(&self, codec: &Codec) -> Diagnosis {
        let stuck =
            (0..codec.wiring().segments.len()).cartesian_product([false, true]).collect_vec();
        let failures: Vec<_> =
            stuck.par_chunks(CHIPS).map(|chips| self.failures(codec, chips)).collect();
        let mut now = vec![0u64; failures.len()];
        // The good chip is the last member, and never fails.
        let mut classes = vec![(0..=stuck.len()).collect_vec()];
        let (mut probes, mut fails) = (Vec::new(), vec![Bits::new(); stuck.len()]);
        let tagged = failures
            .iter()
            .enumerate()
            .map(|(batch, f)| f.iter().map(move |&(p, c)| (p, batch, c)));
        for (probe, batches) in &tagged.kmerge().chunk_by(|each| each.0) {
            now.fill(0);
            batches.for_each(|(_, batch, chips)| now[batch] = chips);
            let failing =
                |chip: &usize| now.get(chip / CHIPS).is_some_and(|c| c >> (chip % CHIPS) & 1 == 1);
            if classes.iter().all(|class| class.iter().map(failing).all_equal()) {
                continue;
            }
            let split =
                |class: Vec<usize>| <[Vec<usize>; 2]>::from(class.into_iter().partition(failing));
            classes = classes.into_iter().flat_map(split).filter(|class| class.len() > 1).collect();
            fails.iter_mut().enumerate().for_each(|(chip, fails)| fails.push(failing(&chip)));
            probes.push(probe);
            if classes.is_empty() {
                break;
            }
        }
        let fault = |((segment, value), fails): ((usize, bool), Bits)| StuckSegment {
            segment,
            stuck_at: value.into(),
            fails: fails.iter().map(|fails| if *fails { '1' } else { '0' }).collect(),
        };
        Diagnosis { probes, faults: stuck.into_iter().zip(fails).map(fault).collect() }
    }

    /// The compared bits that fail on some of the chips.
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
    // A design's scan enables are tested while the second load goes in, so a third must follow it.
    let least = if ports.clock.is_some() { 2 } else { 1 };
    for load in 0..=BITS_A_SEGMENT.div_ceil(codec.wiring().longest_segment()).max(least) {
        shift_load(codec, tester, random, load == 0)?;
    }
    tester.empty_misr()
}

/// Tests the decompressor's own flip-flops: their resets, and those that a load is too short to use.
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

/// Shifts a random load in. Unless it is the first after a reset, the one before is compared.
fn shift_load(
    codec: &Codec,
    tester: &mut Tester,
    random: &mut Random,
    is_first: bool,
) -> Result<()> {
    if !is_first {
        // Like a capture, a pulse in bypass readies the codec for the next load; unlike one, it
        // leaves the cells known.
        tester.open(true, None)?;
        tester.shift([CodecInputs { bypass: true, ..CodecInputs::default() }])?;
    }
    tester.compares = !is_first;
    tester.open(false, None)?;
    tester.shift(CodecInputs::of(&codec.decompressor.noise(random), false))
}

/// Stands alone after a reset, since bypass must work when the codec does not.
fn bypass_part(codec: &Codec, tester: &mut Tester) -> Result<()> {
    tester.reset()?;
    tester.step(Step::Flush { bypass: true })?;
    tester.open(true, None)?;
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
