//! User-defined primitives. One is read only if its table is a plain flip-flop or latch.

use itertools::{Itertools, iproduct};

use crate::circuit::Direction;
use crate::formats::verilog::expression::{ExpressionParser, Parsed};
use crate::formats::verilog::syntax::{ParsedModule, ParsedRegister, refuse};
use crate::formats::verilog::tokens::TokenKind;

const REMEDY: &str = "replace it with library cells and give their Liberty file, or with a module \
    of Verilog's logic gates";

/// The levels of the two inputs, in the order of the ports.
type Levels = [bool; 2];

/// The condition that a row puts on one input. Each symbol is `0`, `1`, `x`, `b` or `?`.
#[derive(Clone, Copy)]
enum TableEntry {
    Level(char),
    Edge(char, char),
}

/// A row of a sequential table with two inputs.
struct TableRow {
    inputs: [TableEntry; 2],
    state: char,
    /// `0`, `1`, `x`, or `-` for no change.
    next: char,
}

impl<'a> ExpressionParser<'a> {
    /// Parses from after the header up to `endprimitive`.
    pub(super) fn primitive(&mut self, module: &mut ParsedModule<'a>) -> Parsed<'a, ()> {
        while self.tokens.text != "table" {
            match self.tokens.text {
                // Initial values are ignored, since hardware has none at power-up.
                "initial" => self.skip_past(";")?,
                "input" | "output" | "reg" => {
                    self.declaration(module)?;
                    self.expect(";")?;
                }
                _ => return self.expected("`table`"),
            }
        }
        // `output reg q = 0` is an initial value too.
        module.assigns.clear();
        let keyword = self.tokens.advance();
        let mut table = String::new();
        while !["endtable", "endprimitive"].contains(&self.tokens.text)
            && self.tokens.kind != TokenKind::End
        {
            table += &self.tokens.advance().to_ascii_lowercase();
        }
        self.expect("endtable")?;
        if self.tokens.text != "endprimitive" {
            return self.expected("`endprimitive`");
        }
        module.register = register(module, keyword, &table);
        if module.register.is_none() {
            let message = format!(
                "the table of primitive `{}` is not that of a plain flip-flop or latch",
                module.name
            );
            return refuse(module.name, message, REMEDY);
        }
        Ok(())
    }
}

fn register<'a>(
    module: &ParsedModule<'a>,
    keyword: &'a str,
    table: &str,
) -> Option<ParsedRegister<'a>> {
    let ports: Vec<_> = module.header.iter().map(|(_, port)| port.name()).collect::<Option<_>>()?;
    let [output, first, second] = ports.try_into().ok()?;
    let has_direction = |name, way| {
        let mut declarations = module.declarations.iter();
        declarations.any(|it| it.name == name && it.direction == Some(way) && it.bus.is_none())
    };
    let inputs = [first, second];
    if !has_direction(output, Direction::Output)
        || !inputs.iter().all(|it| has_direction(it, Direction::Input))
    {
        return None;
    }
    let rows: Vec<_> = table.split_terminator(';').map(TableRow::parse).collect::<Option<_>>()?;
    let (clock, is_latch, active_low) = iproduct!(0..2, [false, true], [false, true])
        .find(|&(clock, is_latch, active_low)| behaves_as(&rows, clock, is_latch, active_low))?;
    let pins = [inputs[clock], output, inputs[1 - clock]];
    Some(ParsedRegister { keyword, pins, is_latch, active_low })
}

/// Whether the table and this register agree on each change of one input, from each known state.
fn behaves_as(rows: &[TableRow], clock: usize, is_latch: bool, active_low: bool) -> bool {
    let is_active = |levels: Levels| levels[clock] != active_low;
    let bit = [false, true];
    iproduct!(bit, bit, bit, 0..2).all(|(first, second, state, changed)| {
        let (before, mut after) = ([first, second], [first, second]);
        after[changed] ^= true;
        let is_unreachable = is_latch && is_active(before) && state != before[1 - clock];
        let loads = is_active(after) && (is_latch || changed == clock);
        let expected = if loads { after[1 - clock] } else { state };
        is_unreachable || next_state(rows, before, after, state) == Some(expected)
    })
}

/// `None` is x: no row applies, or those that do disagree. Rows with no edge take precedence.
fn next_state(rows: &[TableRow], before: Levels, after: Levels, state: bool) -> Option<bool> {
    let (edges, levels): (Vec<_>, Vec<_>) =
        rows.iter().filter(|row| row.applies(before, after, state)).partition(|row| row.has_edge());
    let value = |row: &TableRow| match row.next {
        '-' => Some(state),
        'x' => None,
        level => Some(level == '1'),
    };
    let deciding = if levels.is_empty() { edges } else { levels };
    deciding.into_iter().map(value).all_equal_value().ok()?
}

impl TableRow {
    /// `text` is in lower case, with no spaces.
    fn parse(text: &str) -> Option<Self> {
        let [inputs, state, next] = text.split(':').collect_array()?;
        let level = |symbol: char| "01xb?".contains(symbol).then_some(symbol);
        let (mut symbols, mut entries) = (inputs.chars(), Vec::new());
        while let Some(symbol) = symbols.next() {
            entries.push(match symbol {
                '(' => match symbols.next_array()? {
                    [from, to, ')'] => TableEntry::Edge(level(from)?, level(to)?),
                    _ => return None,
                },
                // `p` and `n` also cover edges from and to x, which are ignored.
                'r' | 'p' => TableEntry::Edge('0', '1'),
                'f' | 'n' => TableEntry::Edge('1', '0'),
                '*' => TableEntry::Edge('?', '?'),
                _ => TableEntry::Level(level(symbol)?),
            });
        }
        Some(Self {
            inputs: entries.try_into().ok()?,
            state: level(state.chars().exactly_one().ok()?)?,
            next: next.chars().exactly_one().ok().filter(|&next| "01x-".contains(next))?,
        })
    }

    fn has_edge(&self) -> bool {
        self.inputs.iter().any(|entry| matches!(entry, TableEntry::Edge(..)))
    }

    fn applies(&self, before: Levels, after: Levels, state: bool) -> bool {
        let input = |at: usize| match self.inputs[at] {
            TableEntry::Level(symbol) => covers(symbol, after[at]),
            TableEntry::Edge(from, to) => {
                before[at] != after[at] && covers(from, before[at]) && covers(to, after[at])
            }
        };
        input(0) && input(1) && covers(self.state, state)
    }
}

fn covers(symbol: char, level: bool) -> bool {
    matches!((symbol, level), ('?' | 'b', _) | ('0', false) | ('1', true))
}
