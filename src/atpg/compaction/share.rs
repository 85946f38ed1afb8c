//! How the cubes of a round divide the list of undetected faults among them.
//!
//! The list is cut into blocks, which are dealt to the cubes in turn. Neighbours in the list often
//! need the same care bits, so they stay together, and yet every cube gets faults from all over it.

/// The most faults in a block.
const MAX_BLOCK: usize = 128;

/// A short list has smaller blocks, so that each cube still gets this many.
const BLOCKS_PER_CUBE: usize = 8;

#[derive(Clone, Copy)]
pub struct FaultShare {
    cube: usize,
    cubes: usize,
    faults: usize,
    block: usize,
}

impl FaultShare {
    /// There must be at least as many `faults` as `cubes`.
    pub fn new(cube: usize, cubes: usize, faults: usize) -> Self {
        let block = (faults / (cubes * BLOCKS_PER_CUBE)).clamp(1, MAX_BLOCK);
        Self { cube, cubes, faults, block }
    }

    pub fn first(self) -> usize {
        self.cube * self.block
    }

    /// The places in the list that belong to this cube.
    pub fn places(self) -> impl Iterator<Item = usize> {
        let starts = (self.first()..self.faults).step_by(self.cubes * self.block);
        starts.flat_map(move |start| start..self.faults.min(start + self.block))
    }

    /// Every place, from the cube's first and round to it again.
    pub fn all_places(self) -> impl Iterator<Item = usize> {
        (self.first()..self.faults).chain(0..self.first())
    }
}

#[cfg(test)]
mod tests {
    use itertools::{Itertools, iproduct};

    use super::*;

    #[test]
    fn every_fault_is_in_one_share_and_every_share_has_a_fault() {
        for (cubes, more) in iproduct!([1, 2, 7, 64], [0, 1, 100, 70_001]) {
            let shares = (0..cubes).map(|cube| FaultShare::new(cube, cubes, cubes + more));
            assert!(shares.clone().all(|share| share.places().next() == Some(share.first())));
            assert!(shares.flat_map(FaultShare::places).sorted().eq(0..cubes + more));
        }
    }
}
