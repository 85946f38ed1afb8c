//! `scan_map.json`: the cells of each segment, and the segments of each bypass chain.

use itertools::Itertools;
use serde_json::json;

use crate::codec::Codec;
use crate::config::JSON_FORMAT;

/// Writes one line for each segment, so that a diff of two maps is readable.
pub fn scan_map(codec: &Codec, cells: &[&str]) -> String {
    let segments = codec.wiring().segments.iter().map(|segment| &segment.cells);
    format!(
        "{{\n  \"format\": {JSON_FORMAT},\n  \"cells\": {},\n  \"segments\": {},\n  \"bypass\": {}\n}}\n",
        json!(cells),
        rows(segments),
        rows(codec.shell.bypass.iter()),
    )
}

fn rows<'a>(lists: impl Iterator<Item = &'a Vec<usize>>) -> String {
    format!("[\n    {}\n  ]", lists.map(|list| json!(list)).join(",\n    "))
}
