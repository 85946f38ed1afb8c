//! What the lexers of several formats share.

use logos::{Lexer, Logos};

/// Skips to just after `end`, if the rest of the text has it.
pub fn skip_to<'a, T: Logos<'a, Source = str>>(lexer: &mut Lexer<'a, T>, end: &str) -> bool {
    lexer.remainder().find(end).map(|at| lexer.bump(at + end.len())).is_some()
}
