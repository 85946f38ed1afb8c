//! Cube files: one cube a line over `0`, `1` and `X`, with `#` comments.

use std::path::Path;

use super::source::for_each_line;
use crate::base::{Error, Place, Problem, Result};
use crate::cube::Cube;

/// The most cells in all the cubes of one input: 4 GiB in memory.
pub const MAX_BITS: usize = 1 << 34;

/// Reads at least one cube. All have one width, which is `width` if that is given.
pub fn read(path: &Path, width: Option<usize>) -> Result<Vec<Cube>> {
    let mut cubes: Vec<Cube> = Vec::new();
    let mut first_line = 0;
    for_each_line(path, |number, line| {
        let place = |span| Place::new(path, number, line, span);
        let text = line.split('#').next().unwrap_or("");
        let cube = parse(text).map_err(|(at, found)| {
            let message = match found {
                ',' | ';' => "a cell is empty, which could be an X or no bit at all".into(),
                _ => format!("{found:?} is not a bit of a cube"),
            };
            let remedy = "write each bit as 0, 1 or X, and start a comment or a heading with #";
            Problem::new(message, remedy).at(place(at..at + found.len_utf8()))
        })?;
        let found = cube.width();
        let ragged = |message: String| {
            let remedy =
                "give every cube one bit for each scan cell, with X where any value will do";
            Err(Problem::new(message, remedy).at(place(0..text.len())).into())
        };
        match (width, cubes.first().map(Cube::width)) {
            _ if found == 0 => return Ok(()),
            (Some(wanted), _) if wanted != found => {
                return ragged(format!(
                    "this cube has {found} bits, but the design takes {wanted}"
                ));
            }
            (_, Some(wanted)) if wanted != found => {
                return ragged(format!(
                    "this cube has {found} bits, but the one on line {first_line} has {wanted}"
                ));
            }
            (_, None) => first_line = number,
            _ => {}
        }
        cubes.push(cube);
        if cubes.len() * found.max(1024) > MAX_BITS {
            let message = format!("the cubes pass the limit of {MAX_BITS} bits");
            return Err(Problem::new(message, "split the file").at(place(0..0)).into());
        }
        Ok(())
    })?;
    if cubes.is_empty() {
        let remedy = "write one cube a line over 0, 1 and X, such as 01XX10";
        return Err(Error::new(format!("{}:1: the file holds no cubes", path.display()), remedy));
    }
    Ok(cubes)
}

/// One line's cube, or its first foreign character or empty cell and where that stands.
fn parse(text: &str) -> Result<Cube, (usize, char)> {
    // Spreadsheets name their separator on such a line, and pad short rows with it.
    let text =
        if text.starts_with("sep=") { "" } else { text.trim_end_matches([',', ';', '"', ' ']) };
    let is_number = |label: &str| label.trim().parse::<u64>().is_ok();
    let start = text.split_once(':').filter(|(l, _)| is_number(l)).map_or(0, |(l, _)| l.len() + 1);
    let mut in_cell = start > 0;
    let bits = text[start..].char_indices().filter_map(|(at, found)| {
        let bit = match found {
            'X' | 'x' | '-' => None,
            '0' | '1' => Some(found == '1'),
            ',' | ';' if std::mem::take(&mut in_cell) => return None,
            '_' | '"' | '\'' => return None,
            _ if found.is_whitespace() => return None,
            _ => return Some(Err((start + at, found))),
        };
        in_cell = true;
        Some(Ok(bit))
    });
    bits.collect()
}
