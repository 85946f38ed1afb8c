//! Estimates a tree's volume for the task's cubes by a quick merge. The final merge is no worse.

use super::align::merge;
use super::design::Tree;
use super::merge::{MergeRow, QUICK};
use crate::cube::Cube;
use crate::schemes::core::Core;
use crate::schemes::task::Task;

/// The vector of each pattern, or `None` for a pattern that needs bypass.
pub fn vectors<'a>(tree: &'a Tree, task: &'a Task) -> impl Iterator<Item = Option<Cube>> + 'a {
    let vector = |row: MergeRow| tree.layout.project(&Core::join(task.cores, &row), 0);
    merge(&tree.layout, task.cores, tree.code.as_ref(), QUICK).into_iter().map(vector)
}

pub fn volume(tree: &Tree, task: &Task) -> usize {
    let bypass = task.cells.next_multiple_of(tree.layout.channels);
    vectors(tree, task).map(|vector| vector.map_or(bypass, |vector| tree.volume(&vector))).sum()
}
