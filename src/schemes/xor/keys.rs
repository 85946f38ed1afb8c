//! Reads the keys of `xor`, and makes the checks that do not depend on the cubes.

use itertools::Itertools;

use super::network::MAX_CONTROL;
use crate::dft::{MAX_CHAINS, MAX_PINS};
use crate::formats::settings::{Given, ListOf, Section, Whole};
use crate::gf2::Word;
use crate::schemes::task::Solver;

#[derive(Default)]
pub struct XorKeys {
    /// The key `control`, or else the value that `factors` implies.
    pub control: Option<Given<usize>>,
    pub factors: Option<Given<Vec<usize>>>,
    /// The control rows, followed by one row for each chain.
    pub network: Option<Given<Vec<u64>>>,
}

pub fn read(codec: &mut Section) -> Box<dyn Solver> {
    let help = "the bits of each word that choose its factor";
    let mut control = codec.get("control", help, Whole(0..=MAX_CONTROL));
    let help = "the blocks that each code loads, such as [1, 2, 4, 16]";
    let factors = codec.get("factors", help, ListOf(Whole(1..=MAX_CHAINS))).filter(|factors| {
        let bits = control.as_deref().copied().unwrap_or(factors.len().max(1).ilog2() as usize);
        let fits = factors.len() == 1 << bits && bits <= MAX_CONTROL;
        if fits {
            control.get_or_insert(Given { value: bits, place: factors.place.clone() });
        } else {
            let (count, bits) = (factors.len(), bits.min(MAX_CONTROL));
            let rule = format!("there must be one factor for each code, 2^p in all, not {count}");
            codec.refuse(factors.refuse(rule, format!("give {} for control = {bits}", 1 << bits)));
        }
        fits
    });
    let network = read_network(codec, control.as_deref().copied().unwrap_or(0));
    Box::new(XorKeys { control, factors, network })
}

fn read_network(codec: &mut Section, control: usize) -> Option<Given<Vec<u64>>> {
    let help = "the channels of each XOR gate: first the control bits, and then the chains";
    let given = codec.get("network", help, ListOf(ListOf(Whole(0..=MAX_PINS - 1))))?;
    let is_wrong = |row: &Vec<usize>| row.is_empty() || !row.iter().all_unique();
    let rule = if !codec.has("control") && !codec.has("factors") {
        "`network` needs `control`, to tell which of its rows are chains".into()
    } else if !(control + 1..=control + MAX_CHAINS).contains(&given.len()) {
        format!("`network` must have {control} control rows, and then 1 to {MAX_CHAINS} chains")
    } else if let Some(row) = given.iter().position(is_wrong) {
        format!("row {row} of `network` must name one channel or more, and none twice")
    } else {
        let value = given.value.into_iter().map(u64::of).collect();
        return Some(Given { value, place: given.place });
    };
    codec.refuse(given.refuse(rule, "correct it, or leave `network` out"));
    None
}
