//! Merges the cubes of several cores into patterns, batch by batch.

use rayon::prelude::*;

use super::code::Code;
use super::layout::TreeLayout;
use super::merge::{Batch, MergeRow, by_density, deal};
use super::rematch::rematch;
use crate::schemes::core::Core;
pub fn merge(
    layout: &TreeLayout,
    cores: &[Core],
    code: Option<&Code>,
    effort: usize,
) -> Vec<MergeRow> {
    if cores.len() == 1 {
        return Core::side_by_side(cores);
    }
    let mut ranked = by_density(cores);
    let bypassed = take_bypassed(layout, cores, &mut ranked);
    let one = |hand: &Vec<Vec<usize>>| {
        let batch = Batch::new(layout, cores, hand);
        let mut merged = batch.colour(effort);
        if let Some(code) = code {
            rematch(&batch, code, &mut merged, effort);
        }
        batch.rows(&merged, cores.len())
    };
    deal(&ranked).par_iter().flat_map(one).chain(bypassed).collect()
}

/// Patterns for the cubes at odds with themselves. Bypass loads every core at no further cost, so
/// the densest cubes of the others ride along.
fn take_bypassed(layout: &TreeLayout, cores: &[Core], ranked: &mut [Vec<usize>]) -> Vec<MergeRow> {
    let mut count = 0;
    for (core, cubes) in cores.iter().zip(&mut *ranked) {
        let refused = |&cube: &usize| layout.project(&core.cubes[cube], core.cells.start).is_none();
        let (first, rest): (Vec<_>, Vec<_>) = cubes.iter().copied().partition(refused);
        count = count.max(first.len());
        *cubes = [first, rest].concat();
    }
    let rows = (0..count).map(|i| ranked.iter().map(|c| c.get(i).copied()).collect()).collect();
    for cubes in ranked {
        cubes.drain(..count.min(cubes.len()));
    }
    rows
}
