//! The stages of a build that workers share: from the fault list to the patterns.

use crate::atpg::ClassifiedFaults;
use crate::base::{Problem, Result, timed};
use crate::codec::Codec;
use crate::config::Config;
use crate::cost::PlainScan;
use crate::fault::FaultStatus;
use crate::generate::{CoreCubes, ScanDesign, TestSetup, classify_faults, generate_with_baseline};
use crate::inputs::Inputs;
use crate::patterns::PatternSet;
use crate::select::{Selection, may_fall_back, select_codec, unless_it_pays};
use crate::workers::WorkerPool;

/// The classified faults and the cubes of a design.
pub struct Prepared<'a> {
    config: &'a Config,
    inputs: &'a Inputs,
    faults: Vec<ClassifiedFaults>,
    /// The same faults under `mask_cells`, if there are such cells.
    masked_faults: Option<Vec<ClassifiedFaults>>,
    cubes: CoreCubes,
    seed: u64,
    pool: &'a WorkerPool,
}

pub struct GeneratedTest<'a> {
    pub selection: Selection,
    pub design: ScanDesign<'a>,
    pub patterns: PatternSet,
    pub statuses: Vec<FaultStatus>,
    pub plain: PlainScan,
}

impl<'a> Prepared<'a> {
    pub fn new(config: &'a Config, inputs: &'a Inputs, seed: u64, pool: &'a WorkerPool) -> Self {
        let classify = |masked: &[usize]| classify_faults((config, inputs), masked, seed, pool);
        let faults = classify(&[]);
        let cubes = timed("making cubes", || CoreCubes::new(config, inputs, &faults, seed, pool));
        let masked_faults = (!inputs.masked_taps.is_empty()).then(|| classify(&inputs.masked_taps));
        Self { config, inputs, faults, masked_faults, cubes, seed, pool }
    }

    /// The setup in which codecs are compared. Masked cells must not change the hardware.
    pub fn unmasked(&self) -> TestSetup<'_> {
        TestSetup::new(self.config, self.inputs, &self.faults, &self.cubes, self.seed, self.pool)
    }

    /// The setup for the patterns.
    pub fn setup(&self) -> TestSetup<'_> {
        self.unmasked().with_faults(self.masked_faults.as_ref().unwrap_or(&self.faults))
    }

    pub fn generate(&self) -> Result<GeneratedTest<'a>> {
        let setup = self.unmasked();
        let mut selection = timed("choosing the codec", || select_codec(setup))?;
        if may_fall_back(setup, &selection.codec) {
            let test = self.test_for(setup, selection)?;
            let program = setup.program(&test.patterns, &test.selection.codec);
            selection = match unless_it_pays(setup, program, test.plain)? {
                Some(plain) => plain,
                None if self.masked_faults.is_some() => test.selection,
                None => return Ok(test),
            };
        }
        self.check_masked_cells(&selection.codec)?;
        self.test_for(self.setup(), selection)
    }

    fn test_for(&self, setup: TestSetup, selection: Selection) -> Result<GeneratedTest<'a>> {
        let (config, codec) = (self.config, &selection.codec);
        let design = timed("inserting scan", || ScanDesign::new(config, self.inputs, codec))?;
        let ((patterns, statuses), plain) =
            generate_with_baseline(setup.in_chain_order(&design), codec);
        Ok(GeneratedTest { selection, design, patterns, statuses, plain })
    }

    /// Behind a MISR, only the bypass patterns of ATPG can keep an X out of the signature.
    pub fn check_masked_cells(&self, codec: &Codec) -> Result<()> {
        let can_bypass = self.inputs.needs_atpg() && codec.wiring().clocking.is_tester_rate();
        let masked = self.config.scan.mask_cells.as_ref().filter(|_| self.masked_faults.is_some());
        let (source, keys) = match masked {
            _ if codec.shell.compactor.misr.is_none() || can_bypass => return Ok(()),
            Some(_) => ("a masked cell", "`mask_cells`"),
            None if self.setup().has_slow_paths() => {
                ("a false or multicycle path", "the transition faults")
            }
            None => return Ok(()),
        };
        let rule = format!("{source} would corrupt the signature of this codec's MISR");
        let remedy = format!(
            "only bypass patterns from ATPG could avoid that, and neither given cubes nor a Huffman \
             decoder allow them: leave {keys} out, or build a codec with the xor compactor"
        );
        Err(Problem::new(rule, remedy).at(masked.and_then(|key| key.place.clone())).into())
    }
}
