//! Fills the raw bits that are still don't-cares after the copies are chosen.

use super::parse::Parse;
use crate::base::Random;
use crate::schemes::fill::Fill;

/// The passes over the raw bits. Half and twice as many gave identical results in the sweep.
const SWEEPS: usize = 4;

/// Returns the value of every raw bit of a parse whose loads have `slices` slices each.
pub fn fill(parse: &Parse, slices: usize, fill: Fill, random: &mut Random) -> Vec<bool> {
    let known = |at| parse.raw.get(at).or_else(|| fill.independent_bit(random));
    let mut raw: Vec<_> = (0..parse.raw.len()).map(known).collect();
    if raw.contains(&None) {
        RawBitWeights::new(parse, slices, &raw, fill != Fill::MinTransition).assign(&mut raw);
    }
    raw.into_iter().map(|bit| bit == Some(true)).collect()
}

/// The toggles that each don't-care raw bit saves by matching its neighbours in the chains.
struct RawBitWeights {
    /// The toggles that a 1 saves over a 0, counting only the neighbours that are care bits.
    towards_one: Vec<i64>,
    /// Each don't-care bit with a don't-care neighbour and their weight, sorted by the first.
    pairs: Vec<(u32, u32, u32)>,
}

impl RawBitWeights {
    /// If `weighted`, a transition counts once for each cell it shifts through. Chains start at 0.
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
                    weights.add_neighbours(a, b, weight, raw);
                }
            }
        }
        weights.pairs.sort_unstable_by_key(|pair| pair.0);
        weights
    }

    fn add_neighbours(&mut self, a: u32, b: u32, weight: u32, raw: &[Option<bool>]) {
        let (at_a, at_b) = (raw[a as usize], raw[b as usize]);
        self.towards_one[a as usize] += weight_towards_one(at_b, weight);
        self.towards_one[b as usize] += weight_towards_one(at_a, weight);
        if a != b && at_a.is_none() && at_b.is_none() {
            self.pairs.extend([(a, b, weight), (b, a, weight)]);
        }
    }

    /// Gives each don't-care bit in turn the value that saves more toggles.
    fn assign(&self, raw: &mut [Option<bool>]) {
        let open: Vec<_> = (0..raw.len()).filter(|&at| raw[at].is_none()).collect();
        for _ in 0..SWEEPS {
            let mut pairs = self.pairs.iter().peekable();
            for &at in &open {
                let mut sum = self.towards_one[at];
                while let Some(&(_, other, weight)) = pairs.next_if(|pair| pair.0 as usize == at) {
                    sum += weight_towards_one(raw[other as usize], weight);
                }
                if sum != 0 {
                    raw[at] = Some(sum > 0);
                }
            }
        }
    }
}

fn weight_towards_one(neighbour: Option<bool>, weight: u32) -> i64 {
    neighbour.map_or(0, |one| if one { 1 } else { -1 }) * i64::from(weight)
}
