//! Reads where the components and pins of a DEF file lie. The other sections are skipped.

use rustc_hash::FxHashMap;

use super::source::Source;
use crate::base::{Problem, Result, count};

/// Bounds the memory. Netlists have the same limit on wires.
const MAX_ITEMS: usize = 1 << 26;

/// DEF's coordinates have 32 bits.
const MAX_COORDINATE: f64 = i32::MAX as f64;

const WRITE_AGAIN: &str = "have the layout tool write the DEF again, after placement";

/// In the file's database units.
pub type DiePoint = [i64; 2];

/// A component or a pin.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DefItem<'a> {
    /// As it stands in the file.
    pub name: &'a str,
    /// The library cell of a component. It is empty for a pin.
    pub cell: &'a str,
    /// `None` if it is not placed.
    pub point: Option<DiePoint>,
}

#[derive(Debug)]
pub struct Def<'a> {
    pub source: &'a Source,
    pub design: &'a str,
    pub units_per_um: f64,
    /// The corners of the die's outline, if the file gives it.
    pub die: Vec<DiePoint>,
    /// By name, without escapes, with `/` as the divider and `[]` around a bit's index.
    pub components: FxHashMap<String, DefItem<'a>>,
    pub pins: FxHashMap<String, DefItem<'a>>,
}

impl<'a> Def<'a> {
    pub fn parse(source: &'a Source) -> Result<Self> {
        let (die, components, pins) = Default::default();
        let def = Self { source, design: "", units_per_um: 0.0, die, components, pins };
        let reader = DefReader { rest: &source.text, special: ['/', '[', ']'], def };
        Ok(reader.read()?)
    }
}

/// A name without DEF's escapes.
pub fn unescaped(name: &str) -> String {
    plain_name(name, ['/', '[', ']'])
}

/// `special` has the file's divider and its two bus-bit characters.
fn plain_name(name: &str, special: [char; 3]) -> String {
    let mut chars = name.chars();
    let next = || match chars.next()? {
        '\\' => chars.next(),
        c => Some(special.iter().position(|&it| it == c).map_or(c, |at| ['/', '[', ']'][at])),
    };
    std::iter::from_fn(next).collect()
}

struct DefReader<'a> {
    rest: &'a str,
    special: [char; 3],
    def: Def<'a>,
}

impl<'a> DefReader<'a> {
    fn read(mut self) -> Result<Def<'a>, Problem> {
        let source = self.def.source;
        let mut is_first = true;
        loop {
            let keyword = self.word()?;
            let upper = keyword.to_ascii_uppercase();
            let opens = ["VERSION", "NAMESCASESENSITIVE", "DIVIDERCHAR", "BUSBITCHARS", "DESIGN"];
            if std::mem::take(&mut is_first) && !opens.contains(&&*upper) {
                let remedy = "give the DEF file that the layout tool wrote after placement";
                return Err(source.blame(keyword, "this is not a DEF file", remedy));
            }
            match &*upper {
                "END" if self.word()?.eq_ignore_ascii_case("DESIGN") => {
                    return self.finish(keyword);
                }
                "END" | ";" => {}
                "COMPONENTS" | "PINS" => self.section(keyword)?,
                // These two hold free text, and the first may define a property of the `DESIGN`.
                "PROPERTYDEFINITIONS" => self.skip_past("PROPERTYDEFINITIONS")?,
                "BEGINEXT" => self.skip_past("ENDEXT")?,
                "HISTORY" => self.rest = self.rest.split_once(';').map_or("", |it| it.1),
                "DESIGN" | "UNITS" | "DIEAREA" | "DIVIDERCHAR" | "BUSBITCHARS" => {
                    self.header(keyword, &upper)?
                }
                _ => self.skip_past(";")?,
            }
        }
    }

    fn finish(self, end: &str) -> Result<Def<'a>, Problem> {
        let lacking = match &self.def {
            def if def.design.is_empty() => "a `DESIGN` statement",
            def if def.components.is_empty() => "components",
            def if def.units_per_um == 0.0 => "a `UNITS` statement",
            _ => return Ok(self.def),
        };
        Err(self.def.source.blame(end, format!("this DEF lacks {lacking}"), WRITE_AGAIN))
    }

    fn header(&mut self, keyword: &'a str, upper: &str) -> Result<(), Problem> {
        let words = self.statement()?;
        let symbols = |word: &str| word.trim_matches('"').chars().collect::<Vec<_>>();
        match (upper, &words[..], &*words.first().map_or(Vec::new(), |word| symbols(word))) {
            ("DESIGN", &[name], _) => self.def.design = name,
            ("DIVIDERCHAR", [_], &[divider]) => self.special[0] = divider,
            ("BUSBITCHARS", [_], &[open, close]) => {
                self.special[1..].copy_from_slice(&[open, close])
            }
            ("UNITS", &[_, _, units], _) if self.number(units)? > 0 => {
                self.def.units_per_um = self.number(units)? as f64
            }
            ("DIEAREA", mut rest @ [_, ..], _) => {
                self.def.die.clear();
                while let [first, ..] = rest {
                    let corner = self.point(first, &mut rest)?;
                    self.def.die.push(corner);
                }
            }
            _ => return Err(self.malformed(keyword, &format!("`{keyword}` statement"))),
        }
        Ok(())
    }

    fn section(&mut self, keyword: &'a str) -> Result<(), Problem> {
        let (source, has_cells) = (self.def.source, keyword.eq_ignore_ascii_case("COMPONENTS"));
        let what = if has_cells { "component" } else { "pin" };
        let [declared] = self.statement()?[..] else {
            return Err(self.malformed(keyword, &format!("`{keyword}` statement")));
        };
        loop {
            let dash = self.word()?;
            if dash.eq_ignore_ascii_case("END") {
                break self.word().map(drop)?;
            }
            let words = self.statement()?;
            let (name, cell, options) = match (dash, &words[..]) {
                ("-", [name, cell, options @ ..]) if has_cells && *cell != "+" => {
                    (*name, *cell, options)
                }
                ("-", [name, options @ ..]) if !has_cells => (*name, "", options),
                _ => return Err(self.malformed(dash, what)),
            };
            let item = DefItem { name, cell, point: self.placement(name, options)? };
            let items = if has_cells { &mut self.def.components } else { &mut self.def.pins };
            if items.len() == MAX_ITEMS {
                let message = format!("this DEF exceeds the limit of {} {what}s", count(MAX_ITEMS));
                return Err(source.blame(name, message, "test the design in blocks"));
            }
            // Some tools list a supply pin once for each of its shapes.
            if items.insert(plain_name(name, self.special), item).is_some() && has_cells {
                return Err(source.blame(name, format!("`{name}` stands twice"), WRITE_AGAIN));
            }
        }
        // Tools get the count wrong, and a flip-flop that is missing is found by its name.
        self.number(declared).map(drop)
    }

    /// The first place among the options of the item `name`.
    fn placement(&self, name: &str, options: &[&'a str]) -> Result<Option<DiePoint>, Problem> {
        if options.contains(&"-") {
            return Err(self.def.source.blame(
                name,
                format!("`{name}` lacks its `;`"),
                WRITE_AGAIN,
            ));
        }
        let places = |word: &str| {
            ["PLACED", "FIXED", "COVER"].iter().any(|it| it.eq_ignore_ascii_case(word))
        };
        let at = options.windows(2).position(|pair| pair[0] == "+" && places(pair[1]));
        at.map(|at| self.point(options[at + 1], &mut &options[at + 2..])).transpose()
    }

    /// Takes `( x y )` from `words`, with or without blanks inside the parentheses.
    fn point(&self, near: &str, words: &mut &[&'a str]) -> Result<DiePoint, Problem> {
        let end = words.iter().position(|word| word.ends_with(')'));
        let taken = end.and_then(|end| words.split_off(..=end)).unwrap_or_default();
        let mut numbers =
            taken.iter().map(|word| word.trim_matches(['(', ')'])).filter(|it| !it.is_empty());
        match (taken.first(), numbers.next(), numbers.next(), numbers.next()) {
            (Some(open), Some(x), Some(y), None) if open.starts_with('(') => {
                Ok([self.number(x)?, self.number(y)?])
            }
            _ => {
                Err(self.def.source.blame(near, "a point must stand here", "write it as `( x y )`"))
            }
        }
    }

    /// Some tools write whole numbers with a decimal point.
    fn number(&self, word: &str) -> Result<i64, Problem> {
        let number = word.parse::<f64>().ok().filter(|it| it.abs() <= MAX_COORDINATE);
        let refuse =
            || self.def.source.blame(word, "this must be a number of 32 bits", WRITE_AGAIN);
        number.map(|it| it.round() as i64).ok_or_else(refuse)
    }

    fn malformed(&self, word: &str, what: &str) -> Problem {
        self.def.source.blame(word, format!("this is not a valid {what}"), WRITE_AGAIN)
    }

    /// The words up to the next `;`.
    fn statement(&mut self) -> Result<Vec<&'a str>, Problem> {
        std::iter::repeat_with(|| self.word()).take_while(|it| !matches!(it, Ok(";"))).collect()
    }

    fn skip_past(&mut self, end: &str) -> Result<(), Problem> {
        while !self.word()?.eq_ignore_ascii_case(end) {}
        Ok(())
    }

    /// The next word or quoted string. A `;` that ends a word is a word of its own.
    fn word(&mut self) -> Result<&'a str, Problem> {
        self.rest = self.rest.trim_start();
        while self.rest.starts_with('#') {
            self.rest = self.rest.split_once('\n').map_or("", |it| it.1).trim_start();
        }
        let bytes = self.rest.as_bytes();
        let length = match bytes.first() {
            None => None,
            Some(b'"') => {
                let closes = |&at: &usize| bytes[at] == b'"' && bytes[at - 1] != b'\\';
                (1..bytes.len()).find(closes).map(|at| at + 1)
            }
            Some(_) => {
                let word = self.rest.split(char::is_whitespace).next().unwrap_or_default();
                let inner =
                    word.strip_suffix(';').filter(|it| !it.is_empty() && !it.ends_with('\\'));
                Some(inner.unwrap_or(word).len())
            }
        };
        let Some(length) = length else {
            let end = self.def.source.text.len();
            let message = "the file ends before `END DESIGN`";
            return Err(self.def.source.problem(
                end..end,
                message,
                "check that it was copied whole",
            ));
        };
        let word;
        (word, self.rest) = self.rest.split_at(length);
        Ok(word)
    }
}

#[cfg(test)]
mod tests {
    use super::Def;
    use crate::formats::{Source, mutation};

    const SAMPLE: &str = r#"# placed
VERSION 5.8 ; DIVIDERCHAR "|" ; BUSBITCHARS "<>" ;
DESIGN top;
HISTORY it's "odd ;
PROPERTYDEFINITIONS
  DESIGN note STRING "END DESIGN ;" ;
END PROPERTYDEFINITIONS
UNITS DISTANCE MICRONS 2000 ;
DIEAREA ( -320.0 0 ) (9000 8000) ;
VIAS 1 ; - v + RECT m1 ( 0 0 ) ( 1 1 ) ; END VIAS
COMPONENTS 3 ;
- alu|q\[1\] DFF + SOURCE DIST + PROPERTY p "; + FIXED"
  + PLACED ( 10 -20 ) FS ;
- a#b INV + UNPLACED ; # not yet
- ram RAM + FIXED ( 7 8 ) N + HALO 1 1 1 1 ;
END COMPONENTS
PINS 1 ;
- d<0> + NET d<0> + PORT + LAYER m2 ( -1 -1 ) ( 1 1 ) + PLACED ( 5 6 ) N ;
END PINS
NETS 1 ; - n ( PIN d<0> ) ( ram A ) + ROUTED m1 ( 1 2 ) ( * 4 ) ; END NETS
BEGINEXT "x" DESIGN other ; ENDEXT
END DESIGN
"#;

    #[test]
    fn components_and_pins_are_read_past_everything_else() {
        let source = Source::new("a.def", SAMPLE);
        let def = Def::parse(&source).unwrap();
        assert_eq!((def.design, def.units_per_um), ("top", 2000.0));
        assert_eq!(def.die, [[-320, 0], [9000, 8000]]);
        let places = ["alu/q[1]", "a#b", "ram"].map(|name| def.components[name].point);
        assert_eq!(places, [Some([10, -20]), None, Some([7, 8])]);
        assert_eq!(def.pins["d[0]"].point, Some([5, 6]));
    }

    #[test]
    fn a_malformed_file_is_refused_at_its_line() {
        for (old, new, line, message) in [
            ("VERSION", "module", 2, "not a DEF"),
            ("( 10 -20 )", "( 10 )", 13, "a point"),
            ("( 10 -20 )", "( 10 4294967296 )", 13, "32 bits"),
            ("( 10 -20 )", "( 10 NaN )", 13, "32 bits"),
            ("MICRONS 2000", "MICRONS 0", 8, "`UNITS`"),
            ("UNPLACED ;", "UNPLACED", 14, "lacks its `;`"),
            ("- ram", "- a#b", 15, "twice"),
            ("UNITS DISTANCE MICRONS 2000 ;", "", 22, "lacks a `UNITS`"),
            ("ENDEXT\nEND DESIGN", "ENDEXT", 21, "ends before"),
        ] {
            let source = Source::new("a.def", SAMPLE.replace(old, new));
            let problem = &Def::parse(&source).unwrap_err().problems[0];
            assert!(problem.message.contains(message), "{new}: {problem:?}");
            assert_eq!(problem.place.as_ref().unwrap().line, line, "{new}");
        }
    }

    #[test]
    fn a_corrupted_file_is_read_or_refused_with_a_place() {
        let tokens = [";", "\"", "\\", "(", ")", " - ", " + ", "END", "PINS", "#", "é", "1e99"];
        for seed in 0..mutation::rounds() {
            let source = Source::new("a.def", mutation::mutated(SAMPLE, &tokens, seed));
            if let Err(error) = Def::parse(&source) {
                assert!(error.status == 2 && error.problems[0].place.is_some(), "seed {seed}");
            }
        }
    }
}
