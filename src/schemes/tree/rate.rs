//! What a tree makes of the task's cubes, by a hasty merge. A thorough one does no worse.

use super::align::merge;
use super::design::Tree;
use super::merge::{HASTY, MergeRow};
use crate::cube::Cube;
use crate::schemes::core::Core;
use crate::schemes::task::Task;

/// The vector of each pattern; `None` for one that goes through bypass.
pub fn vectors<'a>(tree: &'a Tree, task: &'a Task) -> impl Iterator<Item = Option<Cube>> + 'a {
    let vector = |row: MergeRow| tree.layout.project(&Core::join(task.cores, &row), 0);
    merge(&tree.layout, task.cores, tree.code.as_ref(), HASTY).into_iter().map(vector)
}

pub fn volume(tree: &Tree, task: &Task) -> usize {
    let bypass = task.cells.next_multiple_of(tree.layout.channels);
    vectors(tree, task).map(|vector| vector.map_or(bypass, |vector| tree.volume(&vector))).sum()
}
