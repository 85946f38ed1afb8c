//! Errors that say where the problem is and what to do about it.

use std::fmt::{self, Display};
use std::ops::Range;
use std::path::{Path, PathBuf};

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Characters quoted on each side of a problem. A line of a cube file is too long to quote whole.
const CONTEXT: usize = 48;

/// A span within one line of a file, with enough of the line to quote it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Place {
    pub file: PathBuf,
    /// Counts from 1.
    pub line: usize,
    column: usize,
    quote: String,
    mark: Range<usize>,
}

impl Place {
    /// Marks the bytes `span` of `text`, which is line `line` of `file`.
    pub fn new(file: &Path, line: usize, text: &str, span: Range<usize>) -> Self {
        let start = text.floor_char_boundary(span.start);
        let end = text.ceil_char_boundary(span.end.clamp(start, start + 2 * CONTEXT));
        let from = text.floor_char_boundary(start.saturating_sub(CONTEXT));
        let to = text.ceil_char_boundary(end + CONTEXT);
        let lead = if from > 0 { "..." } else { "" };
        let tail = if to < text.len() { "..." } else { "" };
        Self {
            file: file.to_owned(),
            line,
            column: text[..start].chars().count() + 1,
            quote: format!("{lead}{}{tail}", &text[from..to]),
            mark: start - from + lead.len()..end - from + lead.len(),
        }
    }
}

/// One thing that is wrong, and its remedy.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Problem {
    pub message: String,
    pub remedy: String,
    pub place: Option<Box<Place>>,
}

impl Problem {
    pub fn new(message: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { message: message.into(), remedy: remedy.into(), place: None }
    }

    pub fn at(self, place: impl Into<Option<Place>>) -> Self {
        Self { place: place.into().map(Box::new), ..self }
    }

    pub(super) fn render(&self, level: Level<'_>) -> String {
        let mut group = Group::with_title(level.primary_title(&self.message));
        if let Some(place) = &self.place {
            // The quote may be clipped, so the true line and column are printed separately.
            let origin = Origin::path(place.file.to_string_lossy());
            let snippet = Snippet::source(&place.quote).line_start(place.line);
            group = group
                .element(origin.line(place.line).char_column(place.column))
                .element(snippet.annotation(AnnotationKind::Primary.span(place.mark.clone())));
        }
        let report = [group.element(Level::HELP.message(&self.remedy))];
        let text = Renderer::plain().term_width(6 * CONTEXT).render(&report);
        // Drop the empty origin line that the snippet prints for itself.
        text.lines().filter(|line| line.trim() != ":::").collect::<Vec<_>>().join("\n")
    }
}

/// Everything found wrong with an input, or a check that failed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    pub problems: Vec<Problem>,
    /// The command's exit status: 2 for bad input, and 1 for a failed check.
    pub status: u8,
}

impl Error {
    pub fn new(message: impl Into<String>, remedy: impl Into<String>) -> Self {
        Problem::new(message, remedy).into()
    }

    /// The error for a build whose result failed one of cubepress's own checks.
    pub fn failed_check(message: impl Into<String>) -> Self {
        let remedy =
            "nothing was written. This is a bug in cubepress: report it with the config and inputs";
        Self { status: 1, ..Self::new(message, remedy) }
    }

    /// `Ok` when there are no problems.
    pub fn from_problems(problems: Vec<Problem>) -> Result<()> {
        if problems.is_empty() { Ok(()) } else { Err(Self { problems, status: 2 }) }
    }

    pub fn reading(path: &Path, cause: impl Display) -> Self {
        let remedy = "check that the path names a whole, readable file";
        Self::new(format!("cannot read {}: {cause}", path.display()), remedy)
    }

    pub fn writing(path: &Path, cause: impl Display) -> Self {
        let remedy = "check that the folder is writable and the disk has room";
        Self::new(format!("cannot write {}: {cause}", path.display()), remedy)
    }
}

impl From<Problem> for Error {
    fn from(problem: Problem) -> Self {
        Self { problems: vec![problem], status: 2 }
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let each: Vec<_> = self.problems.iter().map(|p| p.render(Level::ERROR)).collect();
        f.write_str(&each.join("\n\n"))
    }
}

impl std::error::Error for Error {}

/// The known word that is most similar to `word`, to suggest after a misspelling.
pub fn nearest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word: String = word.to_lowercase().chars().take(100).collect();
    let similarity = |other: &str| strsim::jaro_winkler(&word, &other.to_lowercase());
    known.into_iter().max_by(|a, b| similarity(a).total_cmp(&similarity(b)))
}
