//! The syntax of Tcl: commands, words, and the substitutions within a word.

use crate::base::Problem;
use crate::formats::source::Source;

/// Bounds the recursion.
const MAX_NESTING: usize = 64;

#[derive(Debug)]
pub struct TclCommand<'a> {
    pub text: &'a str,
    pub words: Vec<Vec<WordPart<'a>>>,
}

#[derive(Debug)]
pub enum WordPart<'a> {
    /// With any backslashes that it has.
    Text(&'a str),
    Variable(&'a str),
    Script(Vec<TclCommand<'a>>),
}

pub fn commands(source: &Source) -> Result<Vec<TclCommand<'_>>, Problem> {
    TclParser { source, rest: &source.text }.script(0)
}

struct TclParser<'a> {
    source: &'a Source,
    rest: &'a str,
}

impl<'a> TclParser<'a> {
    /// The commands up to the end of the file, or within brackets up to the closing one.
    fn script(&mut self, depth: usize) -> Result<Vec<TclCommand<'a>>, Problem> {
        let mut commands = Vec::new();
        loop {
            self.skip(|c| c.is_whitespace() || c == ';');
            let (start, mut words) = (self.rest, Vec::new());
            if self.rest.is_empty() || depth > 0 && self.rest.starts_with(']') {
                return Ok(commands);
            }
            if self.rest.starts_with('#') {
                self.take_until(|c| c == '\n');
                continue;
            }
            while self.rest.starts_with(|c| !Self::ends_command(c, depth)) {
                words.push(self.word(depth)?);
                self.skip(|c| c.is_whitespace() && c != '\n');
            }
            let text = start[..start.len() - self.rest.len()].trim_end();
            commands.push(TclCommand { text, words });
        }
    }

    fn ends_command(c: char, depth: usize) -> bool {
        c == '\n' || c == ';' || depth > 0 && c == ']'
    }

    fn word(&mut self, depth: usize) -> Result<Vec<WordPart<'a>>, Problem> {
        let start = self.rest;
        if self.eat('{') {
            let mut open = 1;
            let text = self.take_until(|c| {
                open += i32::from(c == '{') - i32::from(c == '}');
                open == 0
            });
            return self.close(start, '}').map(|()| vec![WordPart::Text(text)]);
        }
        let (is_quoted, mut parts) = (self.eat('"'), Vec::new());
        let ends = |c: char| match is_quoted {
            true => c == '"',
            false => c.is_whitespace() || Self::ends_command(c, depth),
        };
        while self.rest.starts_with(|c| !ends(c)) && (is_quoted || !self.rest.starts_with("\\\n")) {
            let opening = self.rest;
            parts.push(if self.eat('$') {
                self.variable()?
            } else if let Some(subscript) = self.subscript() {
                WordPart::Text(subscript)
            } else if self.eat('[') {
                if depth == MAX_NESTING {
                    let message = format!("brackets nest deeper than the limit of {MAX_NESTING}");
                    return Err(self.source.blame(&opening[..1], message, "use a variable"));
                }
                let script = self.script(depth + 1)?;
                self.close(opening, ']').map(|()| WordPart::Script(script))?
            } else {
                let text = self.take_until(|c| ends(c) || c == '$' || c == '[');
                // Outside quotes, a continued line ends the word.
                let length = text.find("\\\n").filter(|_| !is_quoted).unwrap_or(text.len());
                self.rest = &opening[length..];
                WordPart::Text(&text[..length])
            });
        }
        if is_quoted { self.close(start, '"').map(|()| parts) } else { Ok(parts) }
    }

    fn variable(&mut self) -> Result<WordPart<'a>, Problem> {
        let start = self.rest;
        if self.eat('{') {
            let name = self.take_until(|c| c == '}');
            return self.close(start, '}').map(|()| WordPart::Variable(name));
        }
        let length = start.find(|c: char| !c.is_alphanumeric() && !"_:".contains(c));
        self.rest = &start[length.unwrap_or(start.len())..];
        if self.eat('(') {
            self.take_until(|c| c == ')' || c == '\n');
            self.eat(')');
        }
        Ok(WordPart::Variable(&start[..start.len() - self.rest.len()]))
    }

    /// Timing tools take `[3]` and `[*]` for part of a name, and not for a command.
    fn subscript(&mut self) -> Option<&'a str> {
        let index = self.rest.strip_prefix('[')?;
        let after = index.trim_start_matches(|c: char| c.is_ascii_digit() || "*?".contains(c));
        let (text, rest) = self.rest.split_at(self.rest.len() - after.strip_prefix(']')?.len());
        self.rest = rest;
        Some(text)
    }

    fn close(&mut self, opening: &str, closing: char) -> Result<(), Problem> {
        let message = || format!("this `{}` is never closed", &opening[..1]);
        let refuse =
            |source: &Source| source.blame(&opening[..1], message(), format!("add `{closing}`"));
        self.eat(closing).then_some(()).ok_or_else(|| refuse(self.source))
    }

    fn eat(&mut self, c: char) -> bool {
        self.rest.strip_prefix(c).map(|rest| self.rest = rest).is_some()
    }

    /// Skips `blank` characters and line continuations.
    fn skip(&mut self, blank: impl Fn(char) -> bool) {
        self.rest = self.rest.trim_start_matches(&blank);
        while let Some(rest) = self.rest.strip_prefix("\\\n") {
            self.rest = rest.trim_start_matches(&blank);
        }
    }

    /// The text before the first character that `stops`, and that no backslash escapes.
    fn take_until(&mut self, mut stops: impl FnMut(char) -> bool) -> &'a str {
        let mut is_escaped = false;
        let end = self.rest.char_indices().find(|&(_, c)| {
            let is_plain = !is_escaped && c != '\\';
            is_escaped = !is_escaped && c == '\\';
            is_plain && stops(c)
        });
        let text;
        (text, self.rest) = self.rest.split_at(end.map_or(self.rest.len(), |it| it.0));
        text
    }
}
