//! Takes plain scan where the best codec does not pay for its area.

use super::candidates::plain_codec;
use super::trial::Selection;
use crate::base::{Result, count};
use crate::codec::Codec;
use crate::cost::{Objective, PlainScan};
use crate::generate::TestSetup;
use crate::patterns::Program;
use crate::schemes::PLAIN;

/// Whether the config would allow plain scan in place of `codec`, and the objective can judge that.
pub fn may_fall_back(setup: TestSetup, codec: &Codec) -> bool {
    let config = setup.config;
    let has_limits = config.power.shift_limit.is_some() || config.power.capture_limit.is_some();
    (config.solve.objective == Objective::TesterBits && !has_limits)
        && (codec.scheme != PLAIN && !config.codec.narrowed)
}

/// Compares the codec's whole test with that of plain scan. Returns plain scan if it is better.
pub fn unless_it_pays(
    setup: TestSetup,
    program: Program,
    plain: PlainScan,
) -> Result<Option<Selection>> {
    let (codec, cost) = (program.codec, setup.cost(program, &program.run(&mut ())?));
    let bits = [cost.volume.tester_bits, plain.volume.tester_bits];
    let periods = [cost.time.tester_periods, plain.tester_periods];
    if Objective::TesterBits.score(&cost) < bits[1] as f64 && periods[0] <= periods[1] {
        return Ok(None);
    }
    let ([bits, plain_bits], [periods, plain_periods]) = (bits.map(count), periods.map(count));
    let reason = format!(
        "No codec pays for itself. The best, {} ({}), would add {:.1}% to the area. It takes {bits} \
         tester bits in {periods} periods, and plain scan on its pins {plain_bits} in {plain_periods}.",
        codec.scheme,
        codec.decompressor.summary(),
        100.0 * cost.area_share,
    );
    Ok(plain_codec(setup).map(|codec| Selection { codec, reason }))
}
