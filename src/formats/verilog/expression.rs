//! Names, ranges, constants and concatenations.

use super::syntax::{Expression, NetTerm, NetTerms, Unsupported, refuse};
use super::tokens::{TokenKind, Tokens};
use crate::circuit::{Bounds, width};

/// Bounds the memory for one bus or constant, since a few characters can declare any width.
const MAX_WIDTH: usize = 1 << 16;
/// Bounds the parser's recursion, so that nested brackets cannot overflow the stack.
const MAX_DEPTH: usize = 64;

/// Bounds the memory for all constants and replications of a file, in bits after expansion.
const MAX_EXPANSION: usize = 1 << 24;

pub const SYNTHESISE: &str = "give a gate-level netlist: synthesise the design first. For a memory \
    or a macro, leave only the ports in its module, which makes it a black box. Yosys leaves \
    latches and three-state buffers unmapped unless `techmap -map` maps them";

pub type Parsed<'a, T> = Result<T, Unsupported<'a>>;

pub struct ExpressionParser<'a> {
    pub tokens: Tokens<'a>,
    pub expanded: usize,
}

impl<'a> ExpressionParser<'a> {
    pub fn expect(&mut self, text: &str) -> Parsed<'a, ()> {
        if self.tokens.take(text) { Ok(()) } else { self.expected(&format!("`{text}`")) }
    }

    pub fn expected<T>(&self, what: &str) -> Parsed<'a, T> {
        let (found, remedy) = (self.tokens.text, "correct the statement");
        match self.tokens.kind {
            TokenKind::End => refuse(
                found,
                format!("the file ends where {what} should be"),
                "give the whole file",
            ),
            TokenKind::Directive => {
                refuse(found, "macros are not expanded", "preprocess: iverilog -E")
            }
            TokenKind::Other if "~!&|^?+-*<>".contains(found) => {
                refuse(found, format!("the operator `{found}` is behavioural code"), SYNTHESISE)
            }
            _ => {
                let found: String = found.chars().take(40).collect();
                refuse(self.tokens.text, format!("expected {what}, not `{found}`"), remedy)
            }
        }
    }

    pub fn at_name(&self) -> bool {
        matches!(self.tokens.kind, TokenKind::Word | TokenKind::Escaped)
    }

    /// An escaped name loses its backslash: `\a ` and `a` are one name.
    pub fn name(&mut self) -> Parsed<'a, &'a str> {
        match self.tokens.kind {
            TokenKind::Word => Ok(self.tokens.advance()),
            TokenKind::Escaped => Ok(&self.tokens.advance()[1..]),
            _ => self.expected("a name"),
        }
    }

    /// Parses `[left:right]` or `[index]`, if one comes next.
    pub fn bounds(&mut self) -> Parsed<'a, Option<Bounds>> {
        let start = self.tokens.text;
        if !self.tokens.take("[") {
            return Ok(None);
        }
        let left = self.integer()?;
        let right = if self.tokens.take(":") { self.integer()? } else { left };
        self.expect("]")?;
        fits(start, width(Some((left, right))))?;
        Ok(Some((left, right)))
    }

    pub fn expression(&mut self) -> Parsed<'a, Expression<'a>> {
        let mut expression = Expression { start: self.tokens.text, parts: NetTerms::new() };
        self.term(&mut expression.parts, 0)?;
        Ok(expression)
    }

    fn integer(&mut self) -> Parsed<'a, i32> {
        let sign = if self.tokens.take("-") { -1 } else { 1 };
        let Ok(number) = self.tokens.text.replace('_', "").parse::<i32>() else {
            return self.expected("a number below 2^31");
        };
        self.tokens.advance();
        Ok(sign * number)
    }

    fn term(&mut self, parts: &mut NetTerms<'a>, depth: usize) -> Parsed<'a, ()> {
        let start = self.tokens.text;
        if depth > MAX_DEPTH {
            let message = format!("brackets are nested more than {MAX_DEPTH} deep");
            return refuse(start, message, "write it as one flat concatenation");
        }
        if self.at_name() {
            parts.push(NetTerm::Net(self.name()?, self.bounds()?));
        } else if self.tokens.take("(") {
            self.term(parts, depth + 1)?;
            self.expect(")")?;
        } else if self.tokens.take("{") {
            self.term(parts, depth + 1)?;
            while self.tokens.take(",") {
                self.term(parts, depth + 1)?;
            }
            self.expect("}")?;
        } else if self.tokens.kind == TokenKind::Based {
            parts.push(self.constant(32)?);
        } else if self.tokens.kind != TokenKind::Number {
            return self.expected("a net or a constant");
        } else {
            let number = self.integer()? as usize;
            if self.tokens.kind == TokenKind::Based {
                parts.push(self.constant(number)?);
            } else if self.tokens.text == "{" {
                let mut once = NetTerms::new();
                self.term(&mut once, depth + 1)?;
                let size = |part: &NetTerm| {
                    if let NetTerm::Constant(bits) = part { bits.len() } else { 1 }
                };
                self.expand(start, number * once.iter().map(size).sum::<usize>())?;
                parts.extend(once.iter().cycle().take(number * once.len()).cloned());
            } else {
                parts.push(NetTerm::Constant(
                    (0..32).rev().map(|b| Some(number >> b & 1 == 1)).collect(),
                ));
            }
        }
        Ok(())
    }

    fn constant(&mut self, size: usize) -> Parsed<'a, NetTerm<'a>> {
        let text = self.tokens.advance();
        self.expand(text, size)?;
        let lower = text.to_ascii_lowercase().replace(['_', ' ', '\t', '\'', 's'], "");
        let Some(mut bits) = digits(&lower).filter(|_| size > 0) else {
            return refuse(text, "this constant is malformed", "write it in binary, as 4'b0101");
        };
        let unknown = bits.last() == Some(&None);
        bits.resize(size, (!unknown).then_some(false));
        bits.reverse();
        Ok(NetTerm::Constant(bits))
    }

    fn expand(&mut self, part: &'a str, bits: usize) -> Parsed<'a, ()> {
        fits(part, bits)?;
        self.expanded += bits;
        if self.expanded > MAX_EXPANSION {
            let message = format!("constants and replications exceed {MAX_EXPANSION} bits in all");
            return refuse(part, message, "tie the nets with fewer, narrower constants");
        }
        Ok(())
    }
}

fn fits(part: &str, bits: usize) -> Parsed<'_, ()> {
    if bits > MAX_WIDTH {
        return refuse(
            part,
            format!("{bits} bits is over the limit of {MAX_WIDTH}"),
            "split the bus",
        );
    }
    Ok(())
}

/// The bits of a constant such as `hff`, least significant first.
fn digits(text: &str) -> Option<Vec<Option<bool>>> {
    let (base, digits) = text.split_at(1);
    let step = match base {
        "b" => 1,
        "o" => 3,
        "h" => 4,
        _ if ["x", "z", "?"].contains(&digits) => 1,
        _ => {
            let number: u128 = digits.parse().ok()?;
            return Some((0..128).map(|bit| Some(number >> bit & 1 == 1)).collect());
        }
    };
    let mut bits = Vec::new();
    for digit in digits.chars().rev() {
        let value = if "xz?".contains(digit) { None } else { Some(digit.to_digit(1 << step)?) };
        bits.extend((0..step).map(|bit| value.map(|value| value >> bit & 1 == 1)));
    }
    Some(bits)
}
