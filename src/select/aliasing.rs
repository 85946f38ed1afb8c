//! Chooses a compactor in which the design's faults do not alias.
//!
//! A fault on a net that feeds two cells of one slice fails both at once. If the errors cancel in
//! an XOR network, it needs a bypass pattern, which costs as much as dozens of compressed ones.

use crate::codec::Codec;
use crate::formats::settings::Given;
use crate::generate::TestSetup;
use crate::shell::{AreaLimit, CompactorKeys, CompactorKind};

/// The number of compactor seeds that are tried for each kind of compactor. In the sweep, half as
/// many were within the noise, and twice as many changed nothing.
const COMPACTOR_SEEDS: usize = 6;

/// Gives `codec` the first compactor within the area limit that aliases the fewest faults.
pub fn avoid_aliasing(mut codec: Codec, setup: TestSetup, area: &AreaLimit) -> Codec {
    let keys = &area.compactor;
    let is_free = keys.kind.is_none() && keys.polynomial.is_none() && keys.compactor_seed.is_none();
    let (Some(dut), Some(samples), true) = (setup.dut, &setup.cubes.samples, is_free) else {
        return codec;
    };
    // With one output, every compactor seed gives the same XOR network.
    let xor_seeds = if codec.shell.compactor.outputs > 1 { COMPACTOR_SEEDS } else { 0 };
    let kinds = [(CompactorKind::Xor, 1..xor_seeds), (CompactorKind::Misr, 0..COMPACTOR_SEEDS)];
    let (mut best, mut fewest) = (keys.clone(), samples.aliased_by(dut, &codec));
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
        if codec.replace_shell(&other).is_ok() && codec.area(area.hold).total_ge() <= area.max_ge {
            let aliased = samples.aliased_by(dut, &codec);
            if aliased < fewest {
                (best, fewest) = (other, aliased);
            }
        }
    }
    codec.replace_shell(&best).expect("these keys were taken before");
    codec
}
