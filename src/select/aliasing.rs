//! Chooses a compactor in which the design's faults do not alias.
//!
//! A fault on a net that feeds two cells of one slice fails both at once. If the errors cancel in
//! an XOR network, it needs a bypass pattern, which costs as much as dozens of compressed ones.

use crate::codec::Codec;
use crate::cost::{AREA_PRICE, Objective};
use crate::formats::settings::Given;
use crate::generate::TestSetup;
use crate::shell::{AreaLimit, CompactorKeys, CompactorKind};

/// The number of compactor seeds that are tried for each kind of compactor. In the sweep, half as
/// many were within the noise, and twice as many changed nothing.
const COMPACTOR_SEEDS: usize = 6;

/// A test takes about this many tester bits for each fault, and a bypass pattern detects about this
/// many aliased faults. Both are rough means over five mapped designs.
const TESTER_BITS_PER_FAULT: usize = 4;
const FAULTS_PER_BYPASS_PATTERN: usize = 4;

/// The share that the bypass patterns for this many aliased faults add to the tester bits.
pub fn aliasing_share(setup: TestSetup, faults: usize) -> f64 {
    let bits = 2 * setup.inputs.cell_names.len() * faults.div_ceil(FAULTS_PER_BYPASS_PATTERN);
    let all = TESTER_BITS_PER_FAULT * setup.dut().map_or(0, |dut| dut.classification.targets.len());
    bits as f64 / all.max(1) as f64
}

/// Whether it is worth `added_ge` to keep this many faults from aliasing.
fn pays(setup: TestSetup, faults: usize, added_ge: f64) -> bool {
    setup.config.solve.objective != Objective::TesterBits
        || aliasing_share(setup, faults) > AREA_PRICE * added_ge / setup.design_ge()
}

#[derive(Clone, Copy, Default)]
pub struct Aliasing {
    /// An estimate of the faults that alias.
    pub faults: usize,
    /// The area that a MISR would add, if that would pay but is beyond the limit.
    pub lacking_ge: Option<f64>,
}

/// Gives `codec` the first compactor within the area limit that aliases the fewest faults.
pub fn avoid_aliasing(codec: &mut Codec, setup: TestSetup, area: &AreaLimit) -> Aliasing {
    let keys = &area.compactor;
    let is_free = keys.kind.is_none() && keys.polynomial.is_none() && keys.compactor_seed.is_none();
    let (Some(dut), Some(samples), true) = (setup.dut(), &setup.cubes.samples, is_free) else {
        return Aliasing::default();
    };
    // With one output, every compactor seed gives the same XOR network.
    let xor_seeds = if codec.shell.compactor.outputs > 1 { COMPACTOR_SEEDS } else { 0 };
    let kinds = [(CompactorKind::Xor, 1..xor_seeds), (CompactorKind::Misr, 0..COMPACTOR_SEEDS)];
    let (mut best, mut fewest) = (keys.clone(), samples.aliased_by(dut, codec));
    let (mut best_ge, mut lacking_ge) = (codec.area(area.hold).total_ge(), None);
    for (kind, compactor_seed) in
        kinds.into_iter().flat_map(|(kind, seeds)| seeds.map(move |seed| (kind, seed)))
    {
        if fewest == 0 {
            break;
        }
        let other = CompactorKeys {
            kind: Some(Given::unplaced(kind)),
            compactor_seed: Some(compactor_seed),
            ..keys.clone()
        };
        if codec.replace_shell(&other).is_err() {
            continue;
        }
        let ge = codec.area(area.hold).total_ge();
        if ge > area.max_ge {
            lacking_ge = Some(ge - best_ge).filter(|&added| pays(setup, fewest, added));
            continue;
        }
        let aliased = samples.aliased_by(dut, codec);
        if aliased < fewest && pays(setup, fewest - aliased, ge - best_ge) {
            (best, fewest, best_ge) = (other, aliased, ge);
        }
    }
    codec.replace_shell(&best).expect("these keys were taken before");
    Aliasing { faults: fewest, lacking_ge }
}
