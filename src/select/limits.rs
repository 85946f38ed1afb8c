//! The limits within which a codec is chosen.

use crate::config::Config;
use crate::cost::{Limit, Limits};
use crate::dft::{Insertion, MAX_CHAINS};
use crate::formats::settings::Given;
use crate::inputs::Inputs;

/// The defaults of `max_channels`, `max_chains` and `max_area_ge` that `docs/config.md` states.
/// They are a policy on the pins and area that a codec may take, and were not swept.
const DEFAULT_CHANNELS: usize = 8;
const CELLS_PER_CHAIN: usize = 8;
const DEFAULT_AREA_GE: f64 = 3000.0;
const SHARE_OF_DESIGN: f64 = 0.03;

/// The limits that the user gave, and defaults for the rest that never overrule a given parameter.
pub fn limits(config: &Config, inputs: &Inputs) -> Limits {
    let Config { scan, codec, solve, .. } = config;
    let value = |given: &Option<Given<usize>>| given.as_deref().copied();
    let limit = |given: Option<usize>, default| Limit {
        value: given.unwrap_or(default),
        given: given.is_some(),
    };
    let (chains, channels) = (value(&scan.chains), value(&codec.channels));
    let max_channels =
        limit(value(&solve.max_channels), channels.unwrap_or(0).max(DEFAULT_CHANNELS));
    let output_per_chain = inputs.has_given_unknowns() && config.compactor.outputs.is_none();
    let most = if output_per_chain { max_channels.value.max(DEFAULT_CHANNELS) } else { MAX_CHAINS };
    let default_chains = (inputs.cell_names.len() / CELLS_PER_CHAIN).clamp(1, most);
    let wanted = [chains, channels].into_iter().flatten().fold(default_chains, usize::max);
    let asks_for_more = codec.narrowed
        || chains.or(value(&solve.max_chains)).is_some()
        || max_channels.value > DEFAULT_CHANNELS;
    let design_ge: f64 = inputs.insertions().filter_map(Insertion::design_ge).sum();
    let default_area = DEFAULT_AREA_GE.max(SHARE_OF_DESIGN * design_ge).round();
    Limits {
        max_chains: limit(value(&solve.max_chains), wanted),
        max_channels,
        max_area_ge: match &solve.max_area_ge {
            Some(given) => Some(Limit { value: given.value, given: true }),
            None => (!asks_for_more).then_some(Limit { value: default_area, given: false }),
        },
    }
}
