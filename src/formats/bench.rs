//! ISCAS `.bench` netlists.

use rustc_hash::FxHashMap;

use super::footprint::{NetlistSize, NetlistUse};
use super::source::{MAX_WARNINGS, Source};
use crate::base::{Problem, Result, nearest, warn};
use crate::circuit::{Builder, Circuit, Flop, Loop, Net, Op};

/// Name, operation, whether it inverts, and whether it takes just one input.
const GATES: [(&str, Op, bool, bool); 11] = [
    ("AND", Op::And, false, false),
    ("NAND", Op::And, true, false),
    ("OR", Op::Or, false, false),
    ("NOR", Op::Or, true, false),
    ("XOR", Op::Xor, false, false),
    ("XNOR", Op::Xor, true, false),
    ("BUF", Op::And, false, true),
    ("BUFF", Op::And, false, true),
    ("NOT", Op::And, true, true),
    ("INV", Op::And, true, true),
    ("DFF", Op::Source, false, true),
];

/// Refuses a circuit for which `purpose` would not fit in memory.
pub fn read_for(purpose: NetlistUse, source: &Source) -> Result<Circuit> {
    let (mut size, mut ports) = (NetlistSize::default(), 0);
    for statement in statements(source) {
        let names = 1 + statement.bytes().filter(|&byte| byte == b',').count();
        if statement.contains('=') {
            size.add(1, NetlistSize { names: statement.len(), ..NetlistSize::of_gate(names + 1) });
        } else {
            ports += names;
        }
    }
    size.add(1, NetlistSize::of_cell(ports));
    size.check(&source.path, purpose)?;
    read(source)
}

pub fn read(source: &Source) -> Result<Circuit> {
    let mut reader = BenchReader {
        source,
        builder: Builder::default(),
        ids: FxHashMap::default(),
        nets: Vec::new(),
    };
    statements(source).try_for_each(|line| reader.statement(line))?;
    reader.finish()
}

fn statements(source: &Source) -> impl Iterator<Item = &str> {
    let lines = source.text.lines().map(|line| line.split('#').next().unwrap_or(line));
    lines.map(|line| line.trim().trim_end_matches(';')).filter(|line| !line.is_empty())
}

/// A net's name in the source: where it is driven, or else where it first appears.
struct Mention<'a> {
    name: &'a str,
    driven: bool,
    is_output: bool,
}

struct BenchReader<'a> {
    source: &'a Source,
    builder: Builder,
    ids: FxHashMap<&'a str, Net>,
    nets: Vec<Mention<'a>>,
}

impl<'a> BenchReader<'a> {
    fn statement(&mut self, line: &'a str) -> Result<(), Problem> {
        let (target, call) = match line.split_once('=') {
            Some((target, call)) => (Some(target.trim()), call),
            None => (None, line),
        };
        let Some((word, list)) = call.trim_end().strip_suffix(')').and_then(|c| c.split_once('('))
        else {
            return Err(self.malformed(line));
        };
        let (word, names) = (word.trim(), list.split(',').map(str::trim).collect::<Vec<_>>());
        let is_illegal = |c: char| c.is_whitespace() || c.is_control() || "(),=".contains(c);
        if names.iter().chain(&target).any(|name| name.is_empty() || name.contains(is_illegal)) {
            return Err(self.malformed(line));
        }
        match (target, word.to_ascii_uppercase().as_str()) {
            (None, "INPUT") => {
                for name in names {
                    let net = self.drive(name, Op::Source, false, Vec::new())?;
                    self.builder.inputs.push(net);
                }
            }
            (None, "OUTPUT") => {
                for name in names {
                    let net = self.net(name);
                    if !std::mem::replace(&mut self.nets[net].is_output, true) {
                        self.builder.outputs.push(net);
                    }
                }
            }
            (None, _) => return Err(self.malformed(line)),
            (Some(target), _) => self.gate(target, word, &names)?,
        }
        Ok(())
    }

    fn gate(&mut self, target: &'a str, word: &'a str, inputs: &[&'a str]) -> Result<(), Problem> {
        let Some(&(_, op, inverts, unary)) = GATES.iter().find(|g| g.0.eq_ignore_ascii_case(word))
        else {
            let known = GATES.map(|gate| gate.0);
            let guess = nearest(word, known).unwrap_or_default();
            let remedy = format!("did you mean {guess}? The gates are {}", known.join(", "));
            return Err(self.source.blame(word, format!("unknown gate `{word}`"), remedy));
        };
        if unary && inputs.len() != 1 {
            let message = format!("{word} takes one input, not {}", inputs.len());
            return Err(self.source.blame(word, message, "name only the data input"));
        }
        let fanin: Vec<Net> = inputs.iter().map(|name| self.net(name)).collect();
        if op == Op::Source {
            let state = self.drive(target, op, false, Vec::new())?;
            self.builder.flops.push(Flop { state, next: fanin[0] });
        } else {
            self.drive(target, op, inverts, fanin)?;
        }
        Ok(())
    }

    fn net(&mut self, name: &'a str) -> Net {
        *self.ids.entry(name).or_insert_with(|| {
            self.nets.push(Mention { name, driven: false, is_output: false });
            self.builder.net(name)
        })
    }

    fn drive(&mut self, name: &'a str, op: Op, not: bool, fanin: Vec<Net>) -> Result<Net, Problem> {
        let net = self.net(name);
        let earlier = &mut self.nets[net];
        let first = std::mem::replace(&mut earlier.name, name);
        if std::mem::replace(&mut earlier.driven, true) {
            let line = self.source.place(self.source.span(first)).line;
            let message = format!("net `{name}` has two drivers; the first is on line {line}");
            return Err(self.source.blame(name, message, "remove one driver, or rename its net"));
        }
        self.builder.drive(net, op, not, fanin);
        Ok(net)
    }

    fn finish(mut self) -> Result<Circuit> {
        if self.builder.inputs.is_empty() && self.builder.flops.is_empty() {
            let message = "the netlist has no inputs and no flip-flops";
            return Err(self.source.problem(0..0, message, "declare each as INPUT(name)").into());
        }
        let undriven: Vec<_> = self.nets.iter().filter(|net| !net.driven).collect();
        for net in undriven.iter().take(MAX_WARNINGS) {
            let count = undriven.len();
            let message =
                format!("net `{}` has no driver, so its value is X ({count} in all)", net.name);
            warn(&self.source.blame(net.name, message, "drive it, or declare it as an INPUT"));
        }
        self.ids = FxHashMap::default();
        std::mem::take(&mut self.builder).finish().map_err(|Loop(nets)| {
            let names: Vec<_> = nets.iter().take(8).map(|&n| self.nets[n].name).collect();
            let message = format!("a combinational loop runs through {}", names.join(", "));
            self.source.blame(names[0], message, "break the loop with a DFF").into()
        })
    }

    fn malformed(&self, line: &str) -> Problem {
        let remedy = "write INPUT(a), OUTPUT(y) or y = GATE(a, b), one to a line";
        self.source.blame(line, "this is not a .bench statement", remedy)
    }
}
