//! Evaluates the words of an SDC command: text, variables, and queries such as `get_cells`.

use itertools::Itertools;
use rustc_hash::FxHashMap;
use wildmatch::WildMatch;

use super::tcl::{TclCommand, WordPart};

/// Bounds the bytes or objects of one value, which a variable could double on every line.
const MAX_VALUE: usize = 1 << 22;

/// What one end of a path names. Each holds a pattern, in which `*` and `?` are wildcards.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum PathEnd {
    Cell(String),
    Port(String),
    /// All that the clock on these ports drives.
    Clock(String),
    /// A clock on no port, by its name. Only [`SdcScope::with_outputs`] sees one.
    VirtualClock(String),
    /// A port, a cell or a cell's pin.
    Name(String),
}

/// The start points and the end points of paths. `None` stands for all.
pub type PathEnds = [Option<Vec<PathEnd>>; 2];

#[derive(Clone)]
pub enum SdcValue {
    Text(String),
    Ends(Vec<PathEnd>),
}

/// A value, or the reason why it is not known.
pub type Evaluated<T = SdcValue> = Result<T, String>;

#[derive(Default)]
pub struct SdcScope {
    pub variables: FxHashMap<String, Evaluated>,
    /// The ports of each clock: none for a virtual clock, and `None` for one made in the design.
    pub clocks: Vec<(String, Option<Vec<String>>)>,
    /// Each output that has an output delay, with the pattern of its clock.
    pub outputs: Vec<(String, PathEnd)>,
}

impl SdcValue {
    pub fn text(&self) -> Option<&str> {
        if let Self::Text(text) = self { Some(text) } else { None }
    }

    /// The names in a list, without their braces and escapes.
    fn names(text: &str) -> impl Iterator<Item = String> {
        let items = text.split(|c: char| c.is_whitespace() || "{}\"".contains(c));
        items.map(|item| item.replace('\\', "")).filter(|item| !item.is_empty())
    }

    fn bounded(self) -> Evaluated {
        let size = match &self {
            Self::Text(text) => text.len(),
            Self::Ends(ends) => ends.iter().map(|end| end.pattern().len() + 1).sum(),
        };
        if size > MAX_VALUE { Err("a list in it is too long".into()) } else { Ok(self) }
    }
}

impl PathEnd {
    pub fn pattern(&self) -> &str {
        let (Self::Cell(it)
        | Self::Port(it)
        | Self::Clock(it)
        | Self::VirtualClock(it)
        | Self::Name(it)) = self;
        it
    }
}

impl SdcScope {
    pub fn word(&self, parts: &[WordPart]) -> Evaluated {
        let part = |part: &WordPart| match part {
            WordPart::Text(text) => Ok(SdcValue::Text((*text).into())),
            WordPart::Variable(name) => {
                (self.variables.get(name.trim_start_matches("::")).cloned()).unwrap_or_else(|| {
                    Err(format!("the value of `${name}` is not written plainly"))
                })
            }
            WordPart::Script(commands) => match &commands[..] {
                [query] => self.query(query),
                _ => Err("it has several commands within brackets".into()),
            },
        };
        if let [only] = parts {
            return part(only);
        }
        parts.iter().try_fold(SdcValue::Text(String::new()), |all, next| match (all, part(next)?) {
            (SdcValue::Text(all), SdcValue::Text(next)) => SdcValue::Text(all + &next).bounded(),
            _ => Err("it makes a name from the result of a query".into()),
        })
    }

    /// The objects that a value stands for. As in timing tools, a bare name is first a clock's.
    pub fn ends(&self, value: SdcValue) -> Evaluated<Vec<PathEnd>> {
        let text = match value {
            SdcValue::Ends(ends) => return Ok(ends),
            SdcValue::Text(text) => text,
        };
        let mut ends = Vec::new();
        for name in SdcValue::names(&text) {
            match self.clocks.iter().any(|clock| clock.0 == name) {
                true => ends.extend(self.clock_ends(&name)?),
                false => ends.push(PathEnd::Name(name)),
            }
        }
        Ok(ends)
    }

    /// The clocks that a value names.
    pub fn clocks_of(&self, value: SdcValue) -> Evaluated<Vec<PathEnd>> {
        let Some(text) = value.text() else { return self.ends(value) };
        let each: Evaluated<Vec<_>> =
            SdcValue::names(text).map(|it| self.clock_ends(&it)).collect();
        Ok(each?.concat())
    }

    /// A clock at the end of a path also stands for the outputs that are timed against it. A virtual
    /// clock is nothing else, and stands for all outputs if its own are not known.
    pub fn with_outputs(&self, mut ends: PathEnds) -> PathEnds {
        for end in ends[1].clone().unwrap_or_default() {
            let (PathEnd::Clock(clock) | PathEnd::VirtualClock(clock)) = &end else { continue };
            let own = self.outputs.iter().filter(|it| it.0 == *clock).map(|it| it.1.clone());
            let mut own = own.unique().collect_vec();
            if own.is_empty() && matches!(end, PathEnd::VirtualClock(_)) {
                own.push(PathEnd::Port("*".into()));
            }
            ends[1].get_or_insert_default().extend(own);
        }
        ends.iter_mut()
            .flatten()
            .for_each(|it| it.retain(|it| !matches!(it, PathEnd::VirtualClock(_))));
        ends
    }

    fn clock_ends(&self, pattern: &str) -> Evaluated<Vec<PathEnd>> {
        let glob = WildMatch::new(pattern);
        let mut clocks = self.clocks.iter().filter(|clock| glob.matches(&clock.0)).peekable();
        clocks.peek().ok_or_else(|| format!("no plain `create_clock` defines `{pattern}`"))?;
        clocks.try_fold(Vec::new(), |mut ends, (name, ports)| {
            let ports =
                ports.as_ref().ok_or_else(|| format!("the clock `{name}` is not on a port"))?;
            ends.extend(ports.iter().cloned().map(PathEnd::Clock));
            ends.extend(ports.is_empty().then(|| PathEnd::VirtualClock(name.clone())));
            Ok(ends)
        })
    }

    fn query(&self, command: &TclCommand) -> Evaluated {
        let mut words = command.words.iter().map(|word| self.word(word));
        let name = words.next().transpose()?;
        let name = name.as_ref().and_then(SdcValue::text).unwrap_or_default();
        let (mut ends, mut prefix) = (Vec::new(), "");
        let make: fn(String) -> PathEnd = match name.strip_suffix('s').unwrap_or(name) {
            "get_cell" | "all_register" => PathEnd::Cell,
            "get_pin" => |pin| PathEnd::Cell(pin.rsplit_once('/').map_or(&*pin, |it| it.0).into()),
            "get_port" | "all_input" | "all_output" => PathEnd::Port,
            "get_clock" | "all_clock" | "list" | "concat" => PathEnd::Name,
            _ => return Err(format!("`{name}` is not evaluated")),
        };
        let all = name.starts_with("all_").then(|| Ok(SdcValue::Text("*".into())));
        for word in words.chain(all) {
            let word = word?;
            match word.text() {
                Some("-quiet" | "-no_clocks") => {}
                Some("-hier" | "-hierarchical") => prefix = "*",
                Some(option) if option.starts_with('-') => {
                    return Err(format!("`{name} {option}` is not evaluated"));
                }
                _ if name.contains("clock") => ends.extend(self.clocks_of(word)?),
                Some(text) if name.contains('_') => ends.extend(SdcValue::names(text).map(make)),
                _ => ends.extend(self.ends(word)?),
            }
            if ends.len() > MAX_VALUE {
                break;
            }
        }
        for end in &mut ends {
            if let PathEnd::Cell(pattern) = end {
                pattern.insert_str(0, prefix);
            }
        }
        SdcValue::Ends(ends).bounded()
    }
}
