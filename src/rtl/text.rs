//! Formats Verilog expressions and comments, so that the templates need no logic.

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

/// `name[5:2]` for the bits `2..6`, or `name[2]` for a single bit.
pub fn select(name: &str, bits: std::ops::Range<usize>) -> String {
    match bits.len() {
        1 => format!("{name}[{}]", bits.start),
        _ => format!("{name}[{}:{}]", bits.end - 1, bits.start),
    }
}

/// A sized decimal literal, such as `4'd9`.
pub fn literal(width: usize, value: usize) -> String {
    format!("{width}'d{value}")
}

/// Zero-extends a value of `width` bits to `wanted` bits, as in `{2'd0, digit}`.
pub fn widen(value: &str, width: usize, wanted: usize) -> String {
    match wanted - width {
        0 => value.into(),
        zeros => format!("{{{}, {value}}}", literal(zeros, 0)),
    }
}

/// Joins `items` with `separator`, such as `" ^"` or `","`, and breaks long lines. The text starts
/// at `column`, and further lines are indented to it.
pub fn wrap(items: impl IntoIterator<Item: Display>, separator: &str, column: usize) -> String {
    wrap_with_margin(items, separator, column, &" ".repeat(column))
}

/// The contents of a Verilog concatenation. `bits` starts at the lowest, and each is a bit of a
/// named vector or `None` for 0. Consecutive bits become part-selects.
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

/// The contents of a concatenation of `width` bits that repeats each bit of `name` `times` times.
pub fn spread(name: &str, times: usize, width: usize, column: usize) -> String {
    let term = |bit: usize| format!("{{{}{{{name}[{bit}]}}}}", times.min(width - bit * times));
    wrap((0..width.div_ceil(times)).rev().map(term), ",", column)
}

/// Wraps a paragraph into `//` lines.
pub fn comment(paragraph: &str) -> String {
    format!("// {}", wrap_with_margin(paragraph.split_whitespace(), "", 3, "// "))
}

fn wrap_with_margin(
    items: impl IntoIterator<Item: Display>,
    separator: &str,
    column: usize,
    margin: &str,
) -> String {
    let (mut text, mut at) = (String::new(), column);
    for item in items.into_iter().map(|item| item.to_string()) {
        if !text.is_empty() {
            // Leave room for the next separator, or for the end of the statement.
            let fits = at + separator.len() + item.len() + 3 <= COLUMNS;
            text.extend(if fits { [separator, " ", ""] } else { [separator, "\n", margin] });
            at = if fits { at + separator.len() + 1 } else { column };
        }
        text.push_str(&item);
        at += item.len();
    }
    text
}
