//! Chooses a compactor in which the design's faults do not cancel.
//!
//! A net that feeds two cells of one slice fails both at once. Where an XOR network would hide
//! that, the fault takes a bypass pattern, which costs as much as dozens of compressed ones.

use crate::atpg::{Samples, Target};
use crate::codec::{Codec, CompactorKeys};
use crate::compactor::CompactorKind;
use crate::formats::settings::Given;

/// Ways of dealing out the columns that are tried for each kind.
const DEALS: usize = 6;

/// Refits `codec` with the first compactor that hides the fewest faults and that `fits` takes.
pub fn unhide(
    codec: &mut Codec,
    keys: &CompactorKeys,
    (target, samples): (&Target, &Samples),
    fits: impl Fn(&Codec) -> bool,
) {
    if keys.kind.is_some() || keys.polynomial.is_some() || keys.deal.is_some() {
        return;
    }
    // With one output, every deal gives the same network.
    let xor_deals = if codec.shell.compactor.outputs > 1 { DEALS } else { 0 };
    let kinds = [(CompactorKind::Xor, 1..xor_deals), (CompactorKind::Misr, 0..DEALS)];
    let (mut best, mut fewest) = (keys.clone(), samples.hidden_by(target, codec));
    for (kind, deal) in kinds.into_iter().flat_map(|(kind, deals)| deals.map(move |d| (kind, d))) {
        if fewest == 0 {
            break;
        }
        let other =
            CompactorKeys { kind: Some(Given::unplaced(kind)), deal: Some(deal), ..keys.clone() };
        if codec.refit(&other).is_ok() && fits(codec) {
            let hidden = samples.hidden_by(target, codec);
            if hidden < fewest {
                (best, fewest) = (other, hidden);
            }
        }
    }
    codec.refit(&best).expect("these keys were taken before");
}
