//! What a tree makes of the task's cubes, by a hasty merge. A thorough one does no worse.

use crate::cube::Cube;
use crate::schemes::task::{Core, Task};
use super::Tree;
use super::merge::{HASTY, Row, merge};

/// The vector of each pattern; `None` for one that goes through bypass.
pub fn vectors<'a>(tree: &'a Tree, task: &'a Task) -> impl Iterator<Item = Option<Cube>> + 'a {
    let vector = |row: Row| tree.layout.project(&Core::join(task.cores, &row), 0);
    merge(&tree.layout, task.cores, tree.code.as_ref(), HASTY).into_iter().map(vector)
}

pub fn volume(tree: &Tree, task: &Task) -> usize {
    let bypass = task.cells.next_multiple_of(tree.layout.channels);
    vectors(tree, task).map(|vector| vector.map_or(bypass, |vector| tree.volume(&vector))).sum()
}
