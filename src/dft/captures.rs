//! Finds which clocks may pulse together in capture, and which X sources reach each net.

use crate::circuit::{Circuit, Net, Op};

/// The clocks and the X source that may reach a net, after constant propagation.
#[derive(Clone, Copy, Default)]
struct Influence {
    /// One bit for each clock.
    clocks: u64,
    unknown: Option<Net>,
}

pub struct Influences(Vec<Influence>);

impl Influences {
    /// `clocks` gives each flip-flop's clock as a one-hot mask.
    pub fn new(circuit: &Circuit, clocks: &[u64]) -> Self {
        let mut nets = vec![Influence::default(); circuit.nets().len()];
        circuit.flops.iter().zip(clocks).for_each(|(flop, &bit)| nets[flop.state].clocks = bit);
        for (net, level) in circuit.nets().zip(circuit.constants()) {
            let inputs = circuit.fanin(net).iter().map(|&input| nets[input]);
            nets[net] = match circuit.gate(net).op {
                Op::Source => continue,
                // An unnamed X source is a floating or contended bus, which a DRC fix prevents.
                Op::Unknown => {
                    Influence { clocks: 0, unknown: (!circuit.name(net).is_empty()).then_some(net) }
                }
                _ if level.is_some() => continue,
                _ => Influence {
                    clocks: inputs.clone().fold(0, |clocks, input| clocks | input.clocks),
                    unknown: inputs.clone().find_map(|input| input.unknown),
                },
            };
        }
        Self(nets)
    }

    /// One of the X sources that may reach `net`.
    pub fn unknown(&self, net: Net) -> Option<Net> {
        self.0[net].unknown
    }

    /// The clocks whose data may reach `net`.
    pub fn clocks(&self, net: Net) -> u64 {
        self.0[net].clocks
    }

    /// For each of `count` clocks, the others that it exchanges data with.
    pub fn crossings(&self, circuit: &Circuit, clocks: &[u64], count: usize) -> Vec<u64> {
        let mut receives_from = vec![0; count];
        for (flop, &bit) in circuit.flops.iter().zip(clocks).filter(|(_, bit)| **bit != 0) {
            receives_from[bit.trailing_zeros() as usize] |= self.0[flop.next].clocks & !bit;
        }
        let sends_to = |clock: usize| {
            (0..count).fold(0, |all, other| all | (receives_from[other] >> clock & 1) << other)
        };
        (0..count).map(|clock| receives_from[clock] | sends_to(clock)).collect()
    }
}

/// Maximal groups of clocks that exchange no data. Every clock is in at least one. Groups are
/// repeated up to a power of two, so that every value of the select bits is valid.
pub fn groups(crossings: &[u64]) -> Vec<u64> {
    let (mut groups, mut covered) = (Vec::new(), 0u64);
    let clocks = 0..crossings.len();
    while groups.is_empty() || (covered.count_ones() as usize) < crossings.len() {
        let (old, new): (Vec<_>, Vec<_>) =
            clocks.clone().partition(|clock| covered >> clock & 1 == 1);
        let join =
            |group: u64, clock: usize| group | u64::from(crossings[clock] & group == 0) << clock;
        let group = new.into_iter().chain(old).fold(0, join);
        covered |= group;
        groups.push(group);
    }
    groups.iter().copied().cycle().take(groups.len().next_power_of_two()).collect()
}

#[cfg(test)]
mod tests {
    use super::groups;

    #[test]
    fn clocks_that_exchange_data_never_share_a_group() {
        assert_eq!(groups(&[0, 0]), [0b11]);
        // Three clocks that all exchange data, and a fourth that is independent.
        assert_eq!(groups(&[0b110, 0b101, 0b011, 0]), [0b1001, 0b1010, 0b1100, 0b1001]);
    }
}
