//! Pieces of Verilog text, so that templates only print.

use std::fmt::Display;

const COLUMNS: usize = 100;

/// The width of a register that counts through `values` values; at least 1.
pub fn bits_for(values: usize) -> usize {
    values.next_power_of_two().ilog2().max(1) as usize
}

/// `[7:0]` for a width of 8.
pub fn range(width: usize) -> String {
    format!("[{}:0]", width - 1)
}

/// `name[5:2]` for the bits `2..6`, and `name[2]` for one.
pub fn select(name: &str, bits: std::ops::Range<usize>) -> String {
    match bits.len() {
        1 => format!("{name}[{}]", bits.start),
        _ => format!("{name}[{}:{}]", bits.end - 1, bits.start),
    }
}

/// `4'd9`.
pub fn literal(width: usize, value: usize) -> String {
    format!("{width}'d{value}")
}

/// `{2'd0, digit}`: a value of `width` bits, with zeros above it to make `wanted`.
pub fn widen(value: &str, width: usize, wanted: usize) -> String {
    match wanted - width {
        0 => value.into(),
        zeros => format!("{{{}, {value}}}", literal(zeros, 0)),
    }
}

/// Joins `items` with `joint`, such as `" ^"` or `","`, for a line that has reached `column`.
/// Further lines start at that column.
pub fn wrap(items: impl IntoIterator<Item: Display>, joint: &str, column: usize) -> String {
    fold(items, joint, column, &" ".repeat(column))
}

/// The inside of a `{ }` whose bits, from the lowest, are bits of named vectors or 0. Runs become
/// part-selects.
pub fn concatenation<'a>(
    bits: impl IntoIterator<Item = Option<(&'a str, usize)>>,
    column: usize,
) -> String {
    let mut runs: Vec<(Option<(&str, usize)>, usize)> = Vec::new();
    for bit in bits {
        match runs.last_mut() {
            Some((first, length)) if first.map(|(name, at)| (name, at + *length)) == bit => {
                *length += 1
            }
            _ => runs.push((bit, 1)),
        }
    }
    let term = |(first, length)| match first {
        Some((name, at)) => select(name, at..at + length),
        None => literal(length, 0),
    };
    wrap(runs.into_iter().rev().map(term), ",", column)
}

/// The inside of a `{ }` of `width` bits, in which each bit of `name` stands `times` in a row.
pub fn spread(name: &str, times: usize, width: usize, column: usize) -> String {
    let term = |bit: usize| format!("{{{}{{{name}[{bit}]}}}}", times.min(width - bit * times));
    wrap((0..width.div_ceil(times)).rev().map(term), ",", column)
}

/// A paragraph as `//` lines.
pub fn comment(paragraph: &str) -> String {
    format!("// {}", fold(paragraph.split_whitespace(), "", 3, "// "))
}

fn fold(
    items: impl IntoIterator<Item: Display>,
    joint: &str,
    column: usize,
    margin: &str,
) -> String {
    let (mut text, mut at) = (String::new(), column);
    for item in items.into_iter().map(|item| item.to_string()) {
        if !text.is_empty() {
            // Room is kept for the next joint, or for the end of the statement.
            let fits = at + joint.len() + item.len() + 3 <= COLUMNS;
            text.extend(if fits { [joint, " ", ""] } else { [joint, "\n", margin] });
            at = if fits { at + joint.len() + 1 } else { column };
        }
        text.push_str(&item);
        at += item.len();
    }
    text
}
