//! Signals, their groups, and expressions over both.

use std::iter::Peekable;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::syntax::{Files, Statement, StilTokenKind, StilWord};
use crate::base::{Result, nearest};

/// The steps charged for storing one name, which is about the bytes that it takes.
pub const STEPS_PER_NAME: usize = 64;

/// Attributes that do not change what a vector means.
const IGNORED_ATTRIBUTES: [&str; 6] =
    ["ScanIn", "ScanOut", "DataBitCount", "Alignment", "Termination", "WFCMap"];

pub struct StilSignal {
    pub name: String,
    pub declared: StilWord,
    /// Whether it is declared `In`, so that the tester drives it even if no vector assigns it.
    pub is_input: bool,
}

#[derive(Default)]
pub struct StilSignals {
    pub all: Vec<StilSignal>,
    /// The members of each group, and each signal by itself.
    named: FxHashMap<String, Rc<[usize]>>,
}

/// Expands `a[2..0]` to `a[2]`, `a[1]` and `a[0]`.
pub fn expand_range(files: &Files, word: StilWord) -> Result<Vec<String>> {
    let name = files.name(word);
    let index = name.strip_suffix(']').and_then(|name| name.rsplit_once('['));
    let range = index.and_then(|(base, range)| {
        let (from, to) = range.split_once("..")?;
        Some((base, from.trim().parse::<u32>().ok()?, to.trim().parse::<u32>().ok()?))
    });
    let Some((base, from, to)) = range else { return Ok(vec![name]) };
    files.spend((from.abs_diff(to) as usize + 1) * (base.len() + STEPS_PER_NAME), word)?;
    let index = |step: u32| if from < to { from + step } else { from - step };
    Ok((0..=from.abs_diff(to)).map(|step| format!("{base}[{}]", index(step))).collect())
}

impl StilSignals {
    pub fn declare(&mut self, files: &Files, statement: &Statement) -> Result<()> {
        let (declared, direction) = (statement.words[0], files.argument(statement)?);
        if !["In", "Out", "InOut", "Supply", "Pseudo"].contains(&files.text(direction)) {
            return Err(files.error(direction, "this is no direction", "write In, Out or InOut"));
        }
        for name in expand_range(files, declared)? {
            self.define(files, statement, name.clone(), [self.all.len()].into())?;
            self.all.push(StilSignal { name, declared, is_input: files.text(direction) == "In" });
        }
        Ok(())
    }

    pub fn group(&mut self, files: &Files, statement: &Statement) -> Result<()> {
        let members = self.resolve(files, files.argument(statement)?)?;
        self.define(files, statement, files.name(statement.words[0]), members)
    }

    fn define(
        &mut self,
        files: &Files,
        statement: &Statement,
        name: String,
        members: Rc<[usize]>,
    ) -> Result<()> {
        if let Some(other) =
            statement.block.iter().find(|each| !IGNORED_ATTRIBUTES.contains(&files.keyword(each)))
        {
            return Err(files.unsupported(other.words[0]));
        }
        match self.named.insert(name, members) {
            Some(_) => Err(files.error(
                statement.words[0],
                "this name is defined twice",
                "rename one of the two",
            )),
            None => Ok(()),
        }
    }

    /// The signals of a name or an expression, in order. There is at least one.
    pub fn resolve(&self, files: &Files, word: StilWord) -> Result<Rc<[usize]>> {
        if let Some(known) = self.named.get(files.text(word).trim_matches('"')) {
            return Ok(known.clone());
        }
        let members = self.sum(files, &mut [word].into_iter().peekable(), word, 0)?;
        if members.is_empty() {
            return Err(files.error(word, "this holds no signal", "name at least one"));
        }
        Ok(members.into())
    }

    pub fn one(&self, files: &Files, word: StilWord) -> Result<usize> {
        match self.resolve(files, word)?[..] {
            [signal] => Ok(signal),
            _ => Err(files.error(word, "this must be one signal", "name a signal, not a group")),
        }
    }

    /// Terms joined by `+` and `-`, up to a `)` or the end.
    fn sum(
        &self,
        files: &Files,
        words: &mut Peekable<impl Iterator<Item = StilWord>>,
        whole: StilWord,
        depth: usize,
    ) -> Result<Vec<usize>> {
        files.check_depth(depth, whole)?;
        let mut members = self.term(files, words, whole, depth)?;
        while let Some(sign) = words.next_if(|&word| matches!(files.text(word), "+" | "-")) {
            let term = self.term(files, words, whole, depth)?;
            if files.text(sign) == "+" {
                members.extend(term);
            } else {
                files.spend(members.len(), sign)?;
                let gone: FxHashSet<_> = term.into_iter().collect();
                members.retain(|member| !gone.contains(member));
            }
        }
        Ok(members)
    }

    fn term(
        &self,
        files: &Files,
        words: &mut Peekable<impl Iterator<Item = StilWord>>,
        whole: StilWord,
        depth: usize,
    ) -> Result<Vec<usize>> {
        let broken = |at| files.error(at, "this is no list of signals", "join names with + or -");
        let word = words.next().ok_or_else(|| broken(whole))?;
        match word.kind {
            StilTokenKind::Name => self.members(files, word),
            StilTokenKind::Expression | StilTokenKind::Value => {
                let mut inner = files.within(word)?.into_iter().peekable();
                let members = self.sum(files, &mut inner, word, depth + 1)?;
                inner.next().map_or(Ok(members), |extra| Err(broken(extra)))
            }
            _ if files.text(word) == "(" => {
                let members = self.sum(files, words, whole, depth + 1)?;
                words
                    .next_if(|&word| files.text(word) == ")")
                    .map(|_| members)
                    .ok_or_else(|| broken(word))
            }
            _ => Err(broken(word)),
        }
    }

    fn members(&self, files: &Files, word: StilWord) -> Result<Vec<usize>> {
        let mut members = Vec::new();
        for name in expand_range(files, word)? {
            let Some(known) = self.named.get(&name) else {
                let guess = nearest(&name, self.all.iter().map(|signal| signal.name.as_str()));
                let remedy = guess
                    .map_or("declare it in Signals".into(), |g| format!("did you mean `{g}`?"));
                return Err(files.error(
                    word,
                    format!("there is no signal or group `{name}`"),
                    remedy,
                ));
            };
            files.spend(size_of_val(&known[..]), word)?;
            members.extend(known.iter());
        }
        Ok(members)
    }
}
