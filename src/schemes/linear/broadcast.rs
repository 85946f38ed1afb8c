//! Broadcast: the chains of identical instances share outputs of the phase shifter.
//!
//! Matching cells of all instances then get the same value. A pattern for a fault in one instance
//! mostly detects that fault in the others too, at no cost in care bits.

use rustc_hash::FxHashMap;

use crate::cube::Cube;
use crate::schemes::task::Task;

/// How many single-fault cubes are checked.
pub const CHECKED_CUBES: usize = 400;

/// At most this share of them may need different values in matching cells. Such a fault needs
/// another test or a bypass pattern, so instances that work on each other's data must not share.
const MAX_CONFLICTS: f64 = 0.01;

/// Whether the design has identical instances that can be tested with the same values.
pub fn suits(task: &Task) -> bool {
    let places = task.copies.iter().flat_map(|copy| copy.iter().copied().zip(0..));
    let places: FxHashMap<usize, usize> = places.collect();
    let conflicts = |cube: &&Cube| {
        let mut values = FxHashMap::default();
        let mut shared =
            cube.care_bits().filter_map(|(cell, value)| Some((places.get(&cell)?, value)));
        shared.any(|(place, value)| *values.entry(place).or_insert(value) != value)
    };
    let cubes = task.single_fault_cubes;
    !task.copies.is_empty()
        && !cubes.is_empty()
        && cubes.iter().filter(conflicts).count() as f64 <= MAX_CONFLICTS * cubes.len() as f64
}

/// For each cell, the cell at its depth in the first of the neighbouring chains that have the same
/// `source`. It is empty if no two chains have.
pub fn first_alike<T: PartialEq>(chains: &[Vec<usize>], source: impl Fn(usize) -> T) -> Vec<usize> {
    let mut shared =
        (1..chains.len()).filter(|&chain| source(chain) == source(chain - 1)).peekable();
    let cells = if shared.peek().is_some() { chains.iter().map(Vec::len).sum() } else { 0 };
    let mut first: Vec<usize> = (0..cells).collect();
    for chain in shared {
        for (&cell, &before) in chains[chain].iter().zip(&chains[chain - 1]) {
            first[cell] = first[before];
        }
    }
    first
}
