//! Merges the cubes of several cores into patterns, batch by batch, and separates those for bypass.

use rayon::prelude::*;

use super::code::Code;
use super::layout::TreeLayout;
use super::merge::{Batch, MergeRow, by_density, split_into_batches};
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
    let one = |members: &Vec<Vec<usize>>| {
        let batch = Batch::new(layout, cores, members);
        let mut merged = batch.colour(effort);
        if let Some(code) = code {
            rematch(&batch, code, &mut merged, effort);
        }
        batch.rows(&merged, cores.len())
    };
    split_into_batches(&ranked).par_iter().flat_map(one).chain(bypassed).collect()
}

/// Makes bypass patterns for the cubes whose own pieces conflict. Bypass loads every core at no
/// extra cost, so these patterns also take the densest cubes of the other cores.
fn take_bypassed(layout: &TreeLayout, cores: &[Core], ranked: &mut [Vec<usize>]) -> Vec<MergeRow> {
    let mut count = 0;
    for (core, cubes) in cores.iter().zip(&mut *ranked) {
        let bypassed =
            |&cube: &usize| layout.project(&core.cubes[cube], core.cells.start).is_none();
        let (first, rest): (Vec<_>, Vec<_>) = cubes.iter().copied().partition(bypassed);
        count = count.max(first.len());
        *cubes = [first, rest].concat();
    }
    let rows = (0..count).map(|i| ranked.iter().map(|c| c.get(i).copied()).collect()).collect();
    for cubes in ranked {
        cubes.drain(..count.min(cubes.len()));
    }
    rows
}
