//! Writes a solved tree back as config keys.

use itertools::Itertools;
use toml::{Table, Value};

use super::code::{CodeWord, text};
use super::design::Tree;
use super::layout::Piece;

pub fn settings(tree: &Tree) -> Table {
    let (channels, splices) = (tree.layout.channels as i64, splice_tables(tree));
    let mut codec = toml::toml! {
        channels = channels
        splices = splices
    };
    if let Some(code) = &tree.code {
        let entry = |word: &CodeWord| {
            let block = word.block.map(|block| ("block", code.text(block)));
            let pairs = [("word", text(&word.bits))].into_iter().chain(block);
            Value::Table(pairs.map(|(key, bits)| (key.into(), bits.into())).collect())
        };
        let (block, coded) = (code.block as i64, code.coded() as i64);
        let words = code.words.iter().map(entry).collect_vec();
        codec.extend(toml::toml! { huffman = { block = block, coded = coded, words = words } });
    }
    toml::toml! { codec = codec }
}

fn splice_tables(tree: &Tree) -> Vec<Value> {
    let entry = |piece: &Piece| {
        let (name, first) = &tree.cores[piece.core];
        let number = |number: usize| Value::Integer(number as i64);
        let pairs = [
            (tree.cores.len() > 1).then(|| ("core", name.as_str().into())),
            Some(("cell", number(piece.cells.start - first))),
            Some(("depth", number(piece.depth))),
            (tree.layout.channels > 1).then(|| ("channel", number(piece.channel))),
        ];
        Value::Table(pairs.into_iter().flatten().map(|(key, value)| (key.into(), value)).collect())
    };
    tree.layout.pieces.iter().map(entry).collect()
}
