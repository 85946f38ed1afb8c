//! Liberty's groups and attributes. Timing and power tables, nearly all of a file, are not kept.

use logos::{Lexer, Logos};
use rustc_hash::FxHashSet;

use crate::base::Problem;
use crate::formats::lexing::skip_to;
use crate::formats::source::Source;

/// Far deeper than libraries nest their groups, so more than this suggests a missing `}`.
const MAX_DEPTH: usize = 32;

const KEPT: [&str; 13] = [
    "library",
    "cell",
    "pin",
    "pg_pin",
    "bus",
    "bundle",
    "type",
    "ff",
    "latch",
    "ff_bank",
    "latch_bank",
    "statetable",
    "test_cell",
];

#[derive(Logos, Clone, Copy, Debug, PartialEq)]
#[logos(skip r"[ \t\n\f\\]+")]
enum Token {
    #[token("/*", |lexer| skip_to(lexer, "*/"))]
    #[token("//", |lexer| skip_to(lexer, "\n"))]
    Comment,
    #[token("\"", string)]
    #[regex(r#"[^ \t\n\f\\"(){}:;/]+"#)]
    #[token("/")]
    Word,
    #[token("(")]
    Open,
    #[token(")")]
    Close,
    #[token("{")]
    Begin,
    #[token("}")]
    End,
    #[token(":")]
    Colon,
    #[token(";")]
    Semicolon,
}

fn string(lexer: &mut Lexer<Token>) -> bool {
    while skip_to(lexer, "\"") {
        if !lexer.slice().ends_with("\\\"") {
            return true;
        }
    }
    false
}

#[derive(Debug, Default)]
pub struct LibertyGroup<'a> {
    pub kind: &'a str,
    arguments: &'a str,
    attributes: Vec<(&'a str, &'a str)>,
    pub groups: Vec<LibertyGroup<'a>>,
}

impl<'a> LibertyGroup<'a> {
    pub fn arguments(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.arguments.split(',').map(unquoted)
    }

    pub fn name(&self) -> &'a str {
        unquoted(self.arguments)
    }

    pub fn get(&self, key: &str) -> Option<&'a str> {
        self.attributes.iter().rfind(|(name, _)| *name == key).map(|(_, value)| unquoted(value))
    }

    pub fn is(&self, key: &str) -> bool {
        self.get(key).is_some_and(|value| value.eq_ignore_ascii_case("true"))
    }

    pub fn all(&self, kind: &'static str) -> impl Iterator<Item = &Self> {
        self.groups.iter().filter(move |group| group.kind == kind)
    }
}

pub fn unquoted(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || c == '"' || c == '\\')
}

/// Whether the text starts with `library (`.
pub fn is_liberty(source: &Source) -> bool {
    let tokens =
        Token::lexer(&source.text).spanned().filter(|(token, _)| *token != Ok(Token::Comment));
    tokens.take(2).map(|(_, span)| &source.text[span]).eq(["library", "("])
}

/// The text of one library with the groups of all `sources`, which have been read before. The
/// attributes are those of the first, and of two groups with one name the first is kept. It has
/// only the cells whose names `keeps` accepts.
pub fn merged(sources: &[Source], keeps: impl Fn(&str) -> bool) -> String {
    let (mut merged, mut seen) = (String::new(), FxHashSet::default());
    for Source { text, .. } in sources {
        // The end of the last group, if the attributes between this file's groups are wanted.
        let mut copied = merged.is_empty().then_some(0);
        let tokens = Token::lexer(text).spanned().filter(|it| it.0 != Ok(Token::Comment));
        // The start of the last word before a `(`, and of the group that is open in the library.
        let (mut depth, mut word, mut kind, mut group) = (0usize, 0, 0, 0..0);
        for (token, span) in tokens {
            match (token, depth) {
                (Ok(Token::Word), 1) => word = span.start,
                (Ok(Token::Open), 1) => kind = word,
                (Ok(Token::Begin), 1) => group = kind..span.start,
                (Ok(Token::End), 1) => copied = None,
                (Ok(Token::End), 2) => {
                    if let Some(end) = &mut copied {
                        merged += &text[std::mem::replace(end, span.end)..group.start];
                    }
                    let head = text[group.clone()].replace([' ', '\t', '\n', '"', '\\'], "");
                    let cell = head.strip_prefix("cell(").and_then(|it| it.split(')').next());
                    if cell.is_none_or(&keeps) && seen.insert(head) {
                        merged.extend([&text[group.start..span.end], "\n"]);
                    }
                }
                _ => {}
            }
            depth += usize::from(token == Ok(Token::Begin));
            depth = depth.saturating_sub(usize::from(token == Ok(Token::End)));
        }
    }
    merged + "}\n"
}

/// Returns an unnamed group that contains the whole file.
pub fn parse(source: &Source) -> Result<LibertyGroup<'_>, Problem> {
    let mut parser = LibertyParser { source, lexer: Token::lexer(&source.text), token: None };
    let (mut group, mut outer) = (LibertyGroup::default(), Vec::<LibertyGroup>::new());
    parser.advance()?;
    while let Some(token) = parser.token {
        let word = parser.advance()?;
        match (token, parser.token) {
            (Token::Semicolon, _) => {}
            (Token::End, _) => {
                let unopened = || source.blame(word, "this `}` closes no group", "remove it");
                let inner = std::mem::replace(&mut group, outer.pop().ok_or_else(unopened)?);
                if KEPT.contains(&inner.kind) {
                    group.groups.push(inner);
                }
            }
            (Token::Word, Some(Token::Colon)) => group.attributes.push((word, parser.value()?)),
            (Token::Word, Some(Token::Open)) => {
                let arguments = parser.arguments(word)?;
                if parser.token != Some(Token::Begin) {
                    group.attributes.push((word, arguments));
                } else if outer.len() < MAX_DEPTH {
                    parser.advance()?;
                    let inner = LibertyGroup { kind: word, arguments, ..LibertyGroup::default() };
                    outer.push(std::mem::replace(&mut group, inner));
                } else {
                    let message = format!("groups are nested more than {MAX_DEPTH} deep");
                    return Err(source.blame(word, message, "look above for a missing `}`"));
                }
            }
            _ => return Err(parser.malformed(word)),
        }
    }
    if !outer.is_empty() {
        let remedy = "add the missing `}`, or fetch the whole file again";
        return Err(source.blame(group.kind, "the file ends inside this group", remedy));
    }
    Ok(group)
}

struct LibertyParser<'a> {
    source: &'a Source,
    lexer: Lexer<'a, Token>,
    token: Option<Token>,
}

impl<'a> LibertyParser<'a> {
    /// Moves to the next token, and returns the text of the previous one.
    fn advance(&mut self) -> Result<&'a str, Problem> {
        let left = self.lexer.slice();
        let next = self.lexer.find(|token| *token != Ok(Token::Comment)).transpose();
        self.token = next.map_err(|()| {
            self.source.blame(self.lexer.slice(), "this string or comment never ends", "close it")
        })?;
        Ok(left)
    }

    /// Reads from the colon to the semicolon, or to the end of the line if that is missing.
    fn value(&mut self) -> Result<&'a str, Problem> {
        let colon = self.advance()?;
        let (text, start) = (&self.source.text, self.lexer.span().start);
        let mut end = start;
        while matches!(self.token, Some(Token::Word | Token::Open | Token::Close)) {
            let gap = &text[end..self.lexer.span().start];
            if text[start..end].ends_with('"') || gap.contains('\n') && !gap.contains('\\') {
                break;
            }
            end = self.lexer.span().end;
            self.advance()?;
        }
        if end == start { Err(self.malformed(colon)) } else { Ok(&text[start..end]) }
    }

    fn arguments(&mut self, word: &str) -> Result<&'a str, Problem> {
        if word == "include_file" {
            let remedy = "paste the included text here, or give it as a library of its own";
            return Err(self.source.blame(word, "`include_file` is not supported", remedy));
        }
        let (start, mut depth) = (self.lexer.span().end, 0usize);
        loop {
            match self.token {
                Some(Token::Open) => depth += 1,
                Some(Token::Close) => depth -= 1,
                Some(Token::Word | Token::Colon) => {}
                _ => return Err(self.source.blame(word, "this `(` is never closed", "add `)`")),
            }
            let end = self.lexer.span().start;
            self.advance()?;
            if depth == 0 {
                return Ok(&self.source.text[start..end]);
            }
        }
    }

    fn malformed(&self, part: &str) -> Problem {
        let remedy = "Liberty holds `name : value;`, `name (values);` and `name (values) { ... }`";
        self.source.blame(part, "this is not a Liberty statement", remedy)
    }
}
