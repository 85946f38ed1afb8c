//! Checks the `splices` that a config gives, and builds the layout from them.

use itertools::Itertools;

use super::keys::{Splice, TreeKeys};
use super::layout::{Piece, TreeLayout};
use crate::base::{Error, Problem, Result, nearest};
use crate::dft::MAX_CHAINS;
use crate::formats::settings::Given;
use crate::schemes::core::Core;
use crate::schemes::task::Task;

/// The layout that `splices` describes, or the errors in it.
pub fn layout(splices: &Given<Vec<Splice>>, keys: &TreeKeys, task: &Task) -> Result<TreeLayout> {
    if splices.len() > MAX_CHAINS {
        let rule = format!("a tree has at most {MAX_CHAINS} pieces");
        return Err(splices.refuse(rule, "give fewer splices").into());
    }
    let (mut pieces, problems): (Vec<_>, Vec<_>) =
        splices.iter().map(|splice| Ok((splice.piece(keys, task)?, splice))).partition_result();
    Error::from_problems(problems)?;
    pieces.sort_by_key(|(piece, _)| piece.cells.start);
    for next in 1..pieces.len() {
        let start = pieces[next].0.cells.start;
        let before = &mut pieces[next - 1].0.cells;
        before.end = before.end.min(start);
    }
    let unspliced =
        |core: &&Core| !pieces.iter().any(|each| each.0.cells.start == core.cells.start);
    let lacking = task.cores.iter().filter(unspliced).map(|core| {
        let rule = format!("every core needs a splice at its cell 0, but {} has none", title(core));
        splices.refuse(rule, "add one, or leave `splices` out to have them solved")
    });
    let repeated = pieces.iter().filter(|(piece, _)| piece.cells.is_empty()).map(|(_, splice)| {
        splice.depth.refuse("two splices start at the same cell", "remove one of them")
    });
    Error::from_problems(lacking.chain(repeated).collect())?;
    Error::from_problems(check_depths(&mut pieces, keys, task))?;
    // A tree that cannot be cut any further may have fewer chains than the config asks for.
    let atomic =
        |(piece, _): &(Piece, _)| piece.cells.len() == 1 || task.cores[piece.core].protected;
    let asked = task.chains.as_ref().filter(|_| pieces.iter().all(atomic)).map_or(0, |c| c.value);
    task.check_chains(pieces.len().max(asked), splices)?;
    let used = pieces.iter().map(|(piece, _)| piece.channel + 1).max().unwrap_or(1);
    let channels = task.channels.as_ref().map_or(used, |given| given.value.max(used));
    let channels = task.check_channels(channels, splices)?;
    Ok(TreeLayout::new(channels, pieces.into_iter().map(|(piece, _)| piece).collect()))
}

impl Splice {
    /// The piece that starts at this splice, extended for now to the end of its core.
    fn piece(&self, keys: &TreeKeys, task: &Task) -> Result<Piece, Problem> {
        let core = self.find_core(task.cores)?;
        let (Core { cells, protected, .. }, name) = (&task.cores[core], title(&task.cores[core]));
        let mut first = cells.start;
        if let Some(cell) = self.cell.as_ref().filter(|cell| cell.value > 0) {
            if cell.value >= cells.len() {
                let rule = format!("this splice is past the end of {name}");
                return Err(cell.refuse(rule, format!("give a cell from 0 to {}", cells.len() - 1)));
            }
            if *protected || keys.partition.as_ref().is_some_and(|given| !given.value) {
                let why = if *protected { "it is protected" } else { "`partition` is false" };
                let rule = format!("this splice cuts {name}, but {why}");
                return Err(cell.refuse(rule, "keep only its splice at cell 0"));
            }
            first += cell.value;
        }
        let channel = self.channel.as_ref().map_or(0, |channel| channel.value);
        Ok(Piece { core, cells: first..cells.end, channel, depth: self.depth.value })
    }

    fn find_core(&self, cores: &[Core]) -> Result<usize, Problem> {
        let names = || cores.iter().map(|core| core.name.as_str());
        match &self.core {
            Some(name) => names().position(|known| known == name.value).ok_or_else(|| {
                let remedy =
                    format!("did you mean `{}`?", nearest(name, names()).unwrap_or_default());
                name.refuse(format!("there is no core `{}`", name.value), remedy)
            }),
            None if cores.len() == 1 => Ok(0),
            None => Err(self.depth.refuse("this splice names no core", "add `core`")),
        }
    }
}

fn title(core: &Core) -> String {
    if core.name.is_empty() { "the core".into() } else { format!("core `{}`", core.name) }
}

fn check_depths(pieces: &mut [(Piece, &Splice)], keys: &TreeKeys, task: &Task) -> Vec<Problem> {
    pieces.sort_by_key(|(piece, _)| (piece.channel, piece.depth));
    let mut problems = Vec::new();
    for lane in pieces.chunk_by(|a, b| a.0.channel == b.0.channel) {
        let (mut reach, mut core_reach) = (0, vec![0; task.cores.len()]);
        for (piece, Splice { depth, channel, .. }) in lane {
            if piece.depth > reach {
                let rule =
                    format!("this splice is past the end of every core above it, at depth {reach}");
                problems.push(depth.refuse(rule, format!("give a depth from 0 to {reach}")));
            }
            if keys.huffman.is_some() && piece.depth < core_reach[piece.core] {
                let rule = "under `huffman` the pieces of one core must not overlap, as there is no \
                            bypass for a cube whose pieces conflict";
                problems.push(
                    depth.refuse(
                        rule,
                        format!("give a depth of {} or more", core_reach[piece.core]),
                    ),
                );
            }
            if let Some(channel) =
                channel.as_ref().filter(|c| keys.huffman.is_some() && c.value > 0)
            {
                problems.push(
                    channel.refuse("the Huffman decoder has one channel", "leave `channel` out"),
                );
            }
            reach = reach.max(piece.end());
            core_reach[piece.core] = core_reach[piece.core].max(piece.end());
        }
    }
    problems
}
