//! Which clocks may pulse together in capture, and where unknown values still come from.

use crate::circuit::{Circuit, Net, Op};

/// What a net may depend on, once constants have had their effect.
#[derive(Clone, Copy, Default)]
struct Influence {
    /// One bit for each clock.
    clocks: u64,
    unknown: Option<Net>,
}

pub struct Influences(Vec<Influence>);

impl Influences {
    /// `clocks` has the bit of each flip-flop's clock.
    pub fn new(circuit: &Circuit, clocks: &[u64]) -> Self {
        let mut nets = vec![Influence::default(); circuit.nets().len()];
        circuit.flops.iter().zip(clocks).for_each(|(flop, &bit)| nets[flop.state].clocks = bit);
        for (net, level) in circuit.nets().zip(circuit.constants()) {
            let inputs = circuit.fanin(net).iter().map(|&input| nets[input]);
            nets[net] = match circuit.gate(net).op {
                Op::Source => continue,
                // One with no name is a three-state net that nothing drives, which the rules prevent.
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

    /// A source of the unknown values that may reach `net`.
    pub fn unknown(&self, net: Net) -> Option<Net> {
        self.0[net].unknown
    }

    /// The clocks whose data may reach `net`.
    pub fn clocks(&self, net: Net) -> u64 {
        self.0[net].clocks
    }

    /// For each of `count` clocks, the others that it exchanges data with.
    pub fn crossings(&self, circuit: &Circuit, clocks: &[u64], count: usize) -> Vec<u64> {
        let mut heard = vec![0; count];
        for (flop, &bit) in circuit.flops.iter().zip(clocks).filter(|(_, bit)| **bit != 0) {
            heard[bit.trailing_zeros() as usize] |= self.0[flop.next].clocks & !bit;
        }
        let told = |clock: usize| {
            (0..count).fold(0, |all, other| all | (heard[other] >> clock & 1) << other)
        };
        (0..count).map(|clock| heard[clock] | told(clock)).collect()
    }
}

/// Sets of clocks that exchange no data, each as large as can be, which together hold every clock.
/// Their number is a power of two, so that any value of the bits that choose one is valid.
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
        // Three that all talk, and a fourth that talks to none.
        assert_eq!(groups(&[0b110, 0b101, 0b011, 0]), [0b1001, 0b1010, 0b1100, 0b1001]);
    }
}
