//! Runs patterns as a tester would, one vector at a time.

use std::collections::BTreeMap;

use super::definitions::Definitions;
use super::operations::{Action, Assignment, Operation, compile};
use super::signals::STEPS_PER_NAME;
use super::syntax::StilWord;
use super::waveforms::{Wave, WaveformTable};
use crate::base::Result;

/// The waveform character of a signal that has not been assigned.
const UNSET: u8 = 0;

pub struct StilVector<'a> {
    /// The statement of the `Pattern` block that produced this vector.
    pub at: StilWord,
    pub table: &'a WaveformTable,
    symbols: &'a [u8],
    /// The signals that consumed a character of an argument in this vector.
    pub fed: &'a [usize],
    /// The number, from 1, of the enclosing call that has a `Shift` block.
    pub scan: Option<usize>,
    /// Whether the vector is inside that `Shift` block.
    pub shifts: bool,
}

impl StilVector<'_> {
    pub fn wave(&self, signal: usize) -> Wave {
        self.table.wave(signal, self.symbols[signal]).unwrap_or(Wave::Open)
    }
}

/// What a call passes for one signal.
struct Argument {
    at: StilWord,
    symbols: Vec<u8>,
    used: usize,
}

type CallArguments = BTreeMap<usize, Argument>;

/// The state that is restored when a procedure returns.
#[derive(Clone)]
struct RunState<'a> {
    table: Option<&'a WaveformTable>,
    symbols: Vec<u8>,
    fixed: Vec<bool>,
}

struct Runner<'a> {
    all: &'a Definitions,
    each: &'a mut dyn FnMut(&StilVector) -> Result<()>,
    state: RunState<'a>,
    /// Signals whose character is not yet checked against the table. `None` means all of them.
    unchecked: Option<Vec<(usize, StilWord)>>,
    fed: Vec<usize>,
    at: StilWord,
    scans: usize,
    scan: Option<usize>,
    shifts: bool,
}

impl Definitions {
    /// Calls `each` on every vector of the `Pattern` blocks with these names.
    pub fn run(
        &self,
        names: &[&String],
        each: &mut dyn FnMut(&StilVector) -> Result<()>,
    ) -> Result<()> {
        let count = self.signals.all.len();
        let state =
            RunState { table: None, symbols: vec![UNSET; count], fixed: vec![false; count] };
        let (unchecked, fed, scans, scan, shifts) = Default::default();
        let at = self.files.top();
        let mut runner = Runner { all: self, each, state, unchecked, fed, at, scans, scan, shifts };
        for statement in names.iter().flat_map(|&name| &self.patterns[name].block) {
            runner.at = statement.words[0];
            runner.run(
                &[compile(&self.files, &self.signals, statement)?],
                &mut CallArguments::new(),
                0,
            )?;
        }
        Ok(())
    }
}

impl Runner<'_> {
    fn run(
        &mut self,
        operations: &[Operation],
        arguments: &mut CallArguments,
        depth: usize,
    ) -> Result<()> {
        let (all, files) = (self.all, &self.all.files);
        files.check_depth(depth, self.at)?;
        files.spend(4 + 4 * operations.len(), self.at)?;
        for &Operation { at, ref action } in operations {
            match action {
                Action::Table(name) => {
                    let unknown = || {
                        files.error(
                            at,
                            format!("there is no WaveformTable `{name}`"),
                            "define it under Timing",
                        )
                    };
                    let table = all.tables.get(name).ok_or_else(unknown)?;
                    if self
                        .state
                        .table
                        .replace(table)
                        .is_none_or(|before| !std::ptr::eq(before, table))
                    {
                        self.unchecked = None;
                    }
                }
                Action::Condition(assignments) => self.assign(assignments, arguments, false)?,
                Action::Fixed(assignments) => self.assign(assignments, arguments, true)?,
                Action::Vector(assignments) => {
                    self.assign(assignments, arguments, false)?;
                    self.emit(at)?;
                }
                Action::Call { is_macro, name, arguments } => {
                    self.call(*is_macro, name, arguments, at, depth)?
                }
                Action::Loop(count, body) => {
                    // Charge for the loop first, so that a huge count is refused before it runs.
                    files.spend(count.saturating_mul(4), at)?;
                    (0..*count).try_for_each(|_| self.run(body, arguments, depth + 1))?;
                }
                Action::Shift(body) => self.shift(body, arguments, at, depth)?,
            }
        }
        Ok(())
    }

    fn call(
        &mut self,
        is_macro: bool,
        name: &str,
        passed: &[Assignment],
        at: StilWord,
        depth: usize,
    ) -> Result<()> {
        let files = &self.all.files;
        let (known, kind) = if is_macro {
            (&self.all.macros, "macro")
        } else {
            (&self.all.procedures, "procedure")
        };
        let Some(body) = known.get(name) else {
            return Err(files.error(
                at,
                format!("there is no {kind} `{name}`"),
                "define it, or include its file",
            ));
        };
        let mut arguments = CallArguments::new();
        for Assignment { at, signals, data } in passed {
            files.spend(data.len() + signals.len() * STEPS_PER_NAME / 4, *at)?;
            for (index, &signal) in signals.iter().enumerate() {
                let symbols = data[index..].iter().copied().step_by(signals.len());
                let argument = arguments.entry(signal).or_insert(Argument {
                    at: *at,
                    symbols: Vec::new(),
                    used: 0,
                });
                argument.symbols.extend(symbols);
            }
        }
        files.spend(self.state.symbols.len(), at)?;
        let (before, scan) = (self.state.clone(), self.scan);
        if body.iter().any(|operation| matches!(operation.action, Action::Shift(_))) {
            self.scans += 1;
            self.scan = Some(self.scans);
        }
        self.run(body, &mut arguments, depth + 1)?;
        self.scan = scan;
        if is_macro {
            self.state.fixed = before.fixed;
        } else {
            (self.state, self.unchecked) = (before, None);
        }
        match arguments.iter().find(|(_, argument)| argument.used < argument.symbols.len()) {
            Some((&signal, Argument { at, symbols, used })) => {
                let signal = &self.all.signals.all[signal].name;
                let message = format!(
                    "{kind} `{name}` takes {used} of the {} characters for `{signal}`",
                    symbols.len()
                );
                Err(files.error(*at, message, "give as many as it has # marks for"))
            }
            None => Ok(()),
        }
    }

    /// Repeats the body until the scan data in the arguments is used up.
    fn shift(
        &mut self,
        body: &[Operation],
        arguments: &mut CallArguments,
        at: StilWord,
        depth: usize,
    ) -> Result<()> {
        let is_vector = |operation: &&Operation| {
            !matches!(operation.action, Action::Table(_) | Action::Condition(_))
        };
        let vectors: Vec<_> =
            body.iter().filter(is_vector).map(|operation| &operation.action).collect();
        let (&[Action::Vector(assignments)], Some(_)) = (&vectors[..], self.scan) else {
            let message =
                "a `Shift` is supported only in a procedure or macro, and with one vector";
            return Err(self.all.files.error(at, message, "write one vector for each shift"));
        };
        let marked = assignments.iter().flat_map(|each| each.signals.iter().zip(&each.data));
        let fed = marked.filter(|pair| *pair.1 == b'#').filter_map(|pair| arguments.get(pair.0));
        let count = fed.map(|argument| argument.symbols.len() - argument.used).max().unwrap_or(0);
        self.shifts = true;
        (0..count).try_for_each(|_| self.run(body, arguments, depth + 1))?;
        self.shifts = false;
        Ok(())
    }

    /// A `#` or `%` with no argument data left leaves its signal unchanged.
    fn assign(
        &mut self,
        assignments: &[Assignment],
        arguments: &mut CallArguments,
        fix: bool,
    ) -> Result<()> {
        for assignment in assignments {
            self.all.files.spend(assignment.signals.len(), assignment.at)?;
            for (&signal, &symbol) in assignment.signals.iter().zip(&assignment.data) {
                let (symbol, at) = match (symbol, arguments.get_mut(&signal)) {
                    (b'%', Some(argument)) => {
                        argument.used = argument.used.max(1);
                        (argument.symbols[0], argument.at)
                    }
                    (b'#', Some(argument)) if argument.used < argument.symbols.len() => {
                        argument.used += 1;
                        self.fed.push(signal);
                        (argument.symbols[argument.used - 1], argument.at)
                    }
                    (b'#' | b'%', _) => continue,
                    _ => (symbol, assignment.at),
                };
                self.set(signal, symbol, at)?;
                self.state.fixed[signal] |= fix;
            }
        }
        Ok(())
    }

    fn set(&mut self, signal: usize, symbol: u8, at: StilWord) -> Result<()> {
        let now = &mut self.state.symbols[signal];
        match (self.state.fixed[signal], symbol) {
            _ if *now == symbol => {}
            (true, b'N') => {}
            (true, _) => {
                let message =
                    format!("`{}` is fixed at {}", self.all.signals.all[signal].name, *now as char);
                return Err(self.all.files.error(at, message, "give it that value here too"));
            }
            (false, _) => {
                *now = symbol;
                self.unchecked.iter_mut().for_each(|unchecked| unchecked.push((signal, at)));
            }
        }
        Ok(())
    }

    fn emit(&mut self, at: StilWord) -> Result<()> {
        let (files, symbols) = (&self.all.files, &self.state.symbols);
        let Some(table) = self.state.table else {
            return Err(files.error(
                at,
                "this vector has no WaveformTable",
                "put a W statement before it",
            ));
        };
        let all = || (0..symbols.len()).map(|signal| (signal, self.at)).collect();
        let mut unchecked = self.unchecked.take().unwrap_or_else(all);
        files.spend(unchecked.len(), at)?;
        for (signal, at) in unchecked.drain(..) {
            if symbols[signal] != UNSET && table.wave(signal, symbols[signal]).is_none() {
                let (name, symbol) = (&self.all.signals.all[signal].name, symbols[signal] as char);
                let message =
                    format!("WaveformTable `{}` has no waveform {symbol} for `{name}`", table.name);
                return Err(files.error(at, message, "define it there, or correct the vector"));
            }
        }
        self.unchecked = Some(unchecked);
        (self.each)(&StilVector {
            at: self.at,
            table,
            symbols,
            fed: &self.fed,
            scan: self.scan,
            shifts: self.shifts,
        })?;
        self.fed.clear();
        Ok(())
    }
}
