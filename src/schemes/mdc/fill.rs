//! Decides the raw bits that no cube does.

use super::parse::Parse;
use crate::base::Random;
use crate::schemes::fill::Fill;

/// Later sweeps hardly change a bit.
const SWEEPS: usize = 4;

/// All raw bits of a parse whose loads have `slices` slices each.
pub fn fill(parse: &Parse, slices: usize, fill: Fill, random: &mut Random) -> Vec<bool> {
    let known = |at| parse.raw.get(at).or_else(|| fill.blind(random));
    let mut raw: Vec<_> = (0..parse.raw.len()).map(known).collect();
    if raw.contains(&None) {
        RunWeights::new(parse, slices, &raw, fill != Fill::MinTransition).settle(&mut raw);
    }
    raw.into_iter().map(|bit| bit == Some(true)).collect()
}

/// The toggles that each open raw bit saves by agreeing with its neighbours in the chains.
struct RunWeights {
    /// Towards 1, from the neighbours that are known.
    towards_one: Vec<i64>,
    /// An open bit, an open neighbour and their weight, sorted.
    pairs: Vec<(u32, u32, u32)>,
}

impl RunWeights {
    /// If `weighted`, a transition counts once for each cell that it passes, in chains that held 0.
    fn new(parse: &Parse, slices: usize, raw: &[Option<bool>], weighted: bool) -> Self {
        let mut weights = Self { towards_one: vec![0; raw.len()], pairs: Vec::new() };
        let (sources, chains) = (parse.spread((0..raw.len() as u32).collect()), parse.layers[0]);
        let slice = |run: u32| &sources[run as usize * chains..][..chains];
        for load in parse.runs[0].chunks(slices) {
            if weighted {
                slice(load[0])
                    .iter()
                    .for_each(|&bit| weights.towards_one[bit as usize] -= slices as i64);
            }
            for at in (1..slices).filter(|&at| load[at - 1] != load[at]) {
                let weight = if weighted { (slices - at) as u32 } else { 1 };
                for (&a, &b) in slice(load[at - 1]).iter().zip(slice(load[at])) {
                    weights.tie(a, b, weight, raw);
                }
            }
        }
        weights.pairs.sort_unstable_by_key(|pair| pair.0);
        weights
    }

    fn tie(&mut self, a: u32, b: u32, weight: u32, raw: &[Option<bool>]) {
        let (at_a, at_b) = (raw[a as usize], raw[b as usize]);
        self.towards_one[a as usize] += toggle_weight(at_b, weight);
        self.towards_one[b as usize] += toggle_weight(at_a, weight);
        if a != b && at_a.is_none() && at_b.is_none() {
            self.pairs.extend([(a, b, weight), (b, a, weight)]);
        }
    }

    /// Gives each open bit in turn the value that it is pulled to.
    fn settle(&self, raw: &mut [Option<bool>]) {
        let open: Vec<_> = (0..raw.len()).filter(|&at| raw[at].is_none()).collect();
        for _ in 0..SWEEPS {
            let mut pairs = self.pairs.iter().peekable();
            for &at in &open {
                let mut sum = self.towards_one[at];
                while let Some(&(_, other, weight)) = pairs.next_if(|pair| pair.0 as usize == at) {
                    sum += toggle_weight(raw[other as usize], weight);
                }
                if sum != 0 {
                    raw[at] = Some(sum > 0);
                }
            }
        }
    }
}

fn toggle_weight(neighbour: Option<bool>, weight: u32) -> i64 {
    neighbour.map_or(0, |one| if one { 1 } else { -1 }) * i64::from(weight)
}
