//! Liberty's Boolean expressions and state tables.

use itertools::Itertools;

use crate::circuit::{Logic, Op};

/// Bounds the parser's recursion, so that nested brackets cannot overflow the stack.
const MAX_DEPTH: usize = 64;

/// Every input combination is enumerated, and [`Logic::factored`] handles at most six variables.
const MAX_TABLE_INPUTS: usize = 6;

/// The offending text, and what is wrong with it.
pub type FunctionError<'a> = (&'a str, &'static str);

pub fn parse<'a>(
    text: &'a str,
    name: &impl Fn(&str) -> Option<Logic>,
) -> Result<Logic, FunctionError<'a>> {
    let mut parser = FunctionParser { rest: text, name };
    let logic = parser.gate(Op::Or, 0)?;
    if parser.peek().is_some() {
        Err((parser.rest, "an operator is expected here"))
    } else {
        Ok(logic)
    }
}

struct FunctionParser<'a, 'n, F> {
    rest: &'a str,
    name: &'n F,
}

impl<'a, F: Fn(&str) -> Option<Logic>> FunctionParser<'a, '_, F> {
    fn peek(&mut self) -> Option<char> {
        self.rest = self.rest.trim_start_matches(|c: char| c.is_whitespace() || "\\\"".contains(c));
        self.rest.chars().next()
    }

    fn take(&mut self, any_of: &str) -> bool {
        let found = self.peek().is_some_and(|c| any_of.contains(c));
        self.rest = &self.rest[usize::from(found)..];
        found
    }

    /// XOR binds tightest, then AND, which may be written as a space, then OR.
    fn gate(&mut self, op: Op, depth: usize) -> Result<Logic, FunctionError<'a>> {
        let mut terms = Vec::new();
        loop {
            let (term, signs) = match op {
                Op::Or => (self.gate(Op::And, depth)?, "|+"),
                Op::And => (self.gate(Op::Xor, depth)?, "&*"),
                _ => (self.factor(depth)?, "^"),
            };
            terms.push(term);
            let starts_term = |c: char| is_name(c) || "(!".contains(c);
            if !(self.take(signs) || op == Op::And && self.peek().is_some_and(starts_term)) {
                return Ok(Logic::gate(op, terms));
            }
        }
    }

    fn factor(&mut self, depth: usize) -> Result<Logic, FunctionError<'a>> {
        let mut inverted = false;
        while self.take("!") {
            inverted ^= true;
        }
        let start = self.rest;
        let logic = if self.take("(") {
            if depth == MAX_DEPTH {
                return Err((start, "its brackets are nested more than 64 deep"));
            }
            let inner = self.gate(Op::Or, depth + 1)?;
            self.take(")").then_some(inner).ok_or((start, "this bracket is never closed"))?
        } else {
            let word;
            (word, self.rest) = start.split_at(start.find(|c| !is_name(c)).unwrap_or(start.len()));
            match word {
                "" => return Err((start, "a pin is expected here")),
                "0" | "1" => Logic::Const(word == "1"),
                _ => (self.name)(word).ok_or((word, "the cell has no such pin"))?,
            }
        };
        while self.take("'") {
            inverted ^= true;
        }
        Ok(logic.inverted_if(inverted))
    }
}

fn is_name(c: char) -> bool {
    c.is_alphanumeric() || "_[].$".contains(c)
}

/// The enable and data of the latch that a state table describes, if it describes one.
pub fn latch_of_table(table: &str, inputs: &[u32]) -> Option<(Logic, Logic)> {
    if inputs.len() > MAX_TABLE_INPUTS {
        return None;
    }
    let (mut opens, mut sets) = (Vec::new(), Vec::new());
    for values in 0..1usize << inputs.len() {
        let level = |input: usize| values >> input & 1 == 1;
        let literals = (0..inputs.len()).map(|i| Logic::Var(inputs[i]).inverted_if(!level(i)));
        let minterm = Logic::gate(Op::And, literals);
        let levels: Vec<_> = (0..inputs.len()).map(level).collect();
        if let Some(high) = next_state(table, &levels)? {
            sets.extend(high.then(|| minterm.clone()));
            opens.push(minterm);
        }
    }
    let (pin, inverted) = Logic::gate(Op::Or, opens).factored().literal()?;
    let data = Logic::gate(Op::Or, sets).given(&[(pin, !inverted)]).factored();
    Some((Logic::Var(pin).inverted_if(inverted), data))
}

/// The next state from the first matching row: `Some(None)` to hold, and `None` if unsupported.
fn next_state(table: &str, levels: &[bool]) -> Option<Option<bool>> {
    let words = |text| str::split_whitespace(text).filter(|word| *word != "\\").collect_vec();
    for row in table.split(',') {
        let [wanted, states, next] = row.split(':').map(words).collect_array()?;
        if wanted.len() != levels.len() || states.iter().any(|state| *state != "-") {
            return None;
        }
        // The `L/H` entries of a row all take their left value, or all take their right.
        for side in [0, 1] {
            let pick = |word: &str| word.split('/').nth(side).unwrap_or(word).to_owned();
            let mut fits =
                wanted.iter().zip(levels).map(|(word, &high)| match pick(word).as_str() {
                    "-" => Some(true),
                    symbol @ ("L" | "H") => Some((symbol == "H") == high),
                    _ => None,
                });
            if fits.fold_options(true, |all, fit| all && fit)? {
                // A second node must be the inverse of the first.
                return match next.iter().map(|word| pick(word)).join(" ").as_str() {
                    "N" | "N N" => Some(None),
                    "L" | "L H" => Some(Some(false)),
                    "H" | "H L" => Some(Some(true)),
                    _ => None,
                };
            }
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::circuit::Logic::Var;

    fn read(text: &str) -> Result<Logic, FunctionError<'_>> {
        parse(text, &|name| "ABC".find(name).map(|pin| Var(pin as u32)))
    }

    #[test]
    fn every_spelling_and_the_order_of_operators() {
        for text in ["A&!B|C", "A*B'+C", "A !B + C", "(A)(B)' | \\\n C", "!(!A+B)+C*1"] {
            assert!(read(text).unwrap().equals(&(Var(0) & !Var(1) | Var(2))), "{text}");
        }
        assert_eq!(read("A B^C").unwrap(), Var(0) & (Var(1) ^ Var(2)));
    }

    #[test]
    fn a_malformed_function_names_the_place() {
        assert_eq!(read("A & Z").unwrap_err().0, "Z");
        assert_eq!(read("A & (B").unwrap_err().0, "(B");
        assert!(read(&"(".repeat(100_000)).unwrap_err().1.contains("nested"));
    }

    #[test]
    fn a_table_gives_a_latch_but_not_a_flip_flop() {
        let latch = Some((!Var(4), Var(7)));
        assert_eq!(latch_of_table("L L : - : L, L H : - : H, H - : - : N", &[4, 7]), latch);
        assert_eq!(latch_of_table("L L/H : - : L/H,\\\n H - : - : N", &[4, 7]), latch);
        assert_eq!(latch_of_table("L L/H : - - : L/H H/L, H - : - - : N N", &[4, 7]), latch);
        assert_eq!(latch_of_table("L L/H : - - : L/H L/H, H - : - - : N N", &[4, 7]), None);
        assert_eq!(latch_of_table("R L/H : - : L/H, ~R - : - : N", &[4, 7]), None);
    }
}
