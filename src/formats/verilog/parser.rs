//! Parses Verilog modules and their statements.

mod udp;

use itertools::Itertools;
use logos::Logos;
use rustc_hash::FxHashSet;
use smallvec::smallvec;

use super::expression::{ExpressionParser, Parsed, SYNTHESISE};
use super::hierarchy::is_dff;
use super::syntax::{
    Connection, Declaration, Expression, NetTerm, ParsedInstance, ParsedModule, ParsedRegister,
    problem, refuse,
};
use super::tokens::{TokenKind, Tokens};
use crate::base::Problem;
use crate::circuit::Direction;
use crate::formats::source::Source;

const NET_TYPES: [&str; 8] =
    ["wire", "tri", "reg", "logic", "uwire", "signed", "supply0", "supply1"];

const BEHAVIOURAL: [&str; 15] = [
    "always",
    "always_ff",
    "always_comb",
    "always_latch",
    "initial",
    "function",
    "task",
    "generate",
    "genvar",
    "for",
    "if",
    "case",
    "integer",
    "real",
    "event",
];

/// Switches, and nets that resolve several drivers.
const UNSUPPORTED: [&str; 21] = [
    "nmos", "pmos", "cmos", "rnmos", "rpmos", "rcmos", "tran", "tranif0", "tranif1", "rtran",
    "pullup", "pulldown", "trireg", "tri0", "tri1", "triand", "trior", "wand", "wor", "defparam",
    "table",
];

/// The attributes that make a module a black box, in upper or lower case.
const BLACK_BOX: [&str; 4] = ["blackbox", "black_box", "syn_blackbox", "syn_black_box"];

pub fn parse(source: &Source) -> Result<Vec<ParsedModule<'_>>, Problem> {
    let mut parser = ExpressionParser { tokens: Tokens::new(source), expanded: 0 };
    let modules = parser.file(&source.text);
    match parser.tokens.failure {
        Some(failure) => Err(failure),
        None => modules.map_err(|refusal| problem(source, refusal)),
    }
}

impl<'a> ExpressionParser<'a> {
    fn file(&mut self, text: &'a str) -> Parsed<'a, Vec<ParsedModule<'a>>> {
        let mut modules = Vec::new();
        while self.tokens.kind != TokenKind::End {
            let end = match self.tokens.text {
                "module" | "macromodule" => "endmodule",
                "primitive" => "endprimitive",
                ";" => {
                    self.tokens.advance();
                    continue;
                }
                _ => return self.expected("`module`"),
            };
            let is_primitive = end == "endprimitive";
            let attributes = if is_primitive { "" } else { self.tokens.attributes };
            let is_black_box = marks_black_box(attributes);
            let mentions_black_box =
                ["blackbox", "black_box"].iter().any(|w| attributes.contains(w));
            let first =
                if is_black_box || mentions_black_box { attributes } else { self.tokens.text };
            self.tokens.advance();
            let mut module = ParsedModule {
                name: self.name()?,
                is_primitive,
                is_black_box: is_black_box.into(),
                mentions_black_box,
                ..ParsedModule::default()
            };
            if let Err(refusal) = self.module(&mut module, text) {
                module.refusal.get_or_insert(refusal);
            }
            while self.tokens.text != end {
                if self.tokens.kind == TokenKind::End
                    || ["module", "primitive"].contains(&self.tokens.text)
                {
                    return module.refusal.map_or_else(|| self.expected(end), Err);
                }
                match self.name() {
                    Ok(name) => module.unread.push(name),
                    Err(_) => _ = self.tokens.advance(),
                }
            }
            module.text = text_between(text, first, self.tokens.advance());
            modules.push(module);
        }
        // On a primitive, `#(...)` is a delay, which the module that we write for it cannot take.
        let primitives = modules.iter().filter(|module| module.is_primitive);
        let primitives: FxHashSet<_> = primitives.map(|module| module.name).collect();
        let instances = modules.iter_mut().flat_map(|module| &mut module.instances);
        instances.filter(|it| primitives.contains(it.kind)).for_each(|it| it.parameters = "");
        Ok(modules)
    }

    fn module(&mut self, module: &mut ParsedModule<'a>, text: &'a str) -> Parsed<'a, ()> {
        self.parameters(text)?;
        if self.tokens.take("(") {
            if direction(self.tokens.text).is_some() {
                self.declaration(module)?;
                let ports =
                    module.declarations.iter().map(|port| (None, Expression::net(port.name)));
                module.header = ports.collect();
                self.expect(")")?;
            } else {
                module.header = self.connections()?;
            }
        }
        self.expect(";")?;
        if module.is_primitive {
            return self.primitive(module);
        }
        while self.tokens.text != "endmodule" {
            self.statement(module, text)?;
        }
        if let Some(register) = switch_level_flop(module) {
            (module.register, module.refusal) = (Some(register), None);
            module.instances.clear();
        }
        Ok(())
    }

    fn statement(&mut self, module: &mut ParsedModule<'a>, text: &'a str) -> Parsed<'a, ()> {
        match self.tokens.text {
            ";" => {}
            "specify" => return self.skip_past("endspecify"),
            "parameter" | "localparam" | "specparam" => return self.skip_past(";"),
            "assign" => {
                self.tokens.advance();
                self.parameters(text)?;
                self.list(|parser| {
                    let target = parser.expression()?;
                    parser.expect("=")?;
                    module.assigns.push([target, parser.expression()?]);
                    Ok(())
                })?;
            }
            word if BEHAVIOURAL.contains(&word) => {
                let register = self.register().ok().filter(|_| module.register.is_none());
                module.register = register;
                return if module.register.is_some() { Ok(()) } else { behavioural(word) };
            }
            // Keep parsing: the error is dropped if the module proves to be the ISCAS flip-flop.
            word @ ("trireg" | "nmos") if is_dff(module.name) => {
                module.refusal = module.refusal.take().or(unsupported(word).err());
                if word == "nmos" {
                    self.instances(module, text)?;
                } else {
                    self.tokens.advance();
                    self.declaration(module)?;
                }
            }
            word if UNSUPPORTED.contains(&word) => return unsupported(word),
            word if direction(word).is_some() || NET_TYPES.contains(&word) => {
                self.declaration(module)?;
            }
            _ => self.instances(module, text)?,
        }
        self.expect(";")
    }

    /// In a header, a name after a comma may have its own direction.
    fn declaration(&mut self, module: &mut ParsedModule<'a>) -> Parsed<'a, ()> {
        let (mut way, mut bus, mut supply) = (None, None, None);
        self.list(|parser| {
            let tokens = &mut parser.tokens;
            if direction(tokens.text).is_some() || NET_TYPES.contains(&tokens.text) {
                way = direction(tokens.text).inspect(|_| _ = tokens.advance());
                while NET_TYPES.contains(&tokens.text) {
                    supply = tokens.advance().strip_prefix("supply").map(|level| level == "1");
                }
                bus = parser.bounds()?;
            }
            let name = parser.name()?;
            module.declarations.push(Declaration { name, direction: way, bus });
            if parser.tokens.text == "[" {
                return refuse(name, "an array is behavioural code", SYNTHESISE);
            } else if parser.tokens.take("=") {
                module.assigns.push([Expression::net(name), parser.expression()?]);
            } else if supply.is_some() && way.is_none() {
                let parts = smallvec![NetTerm::Constant(vec![supply; crate::circuit::width(bus)])];
                module.assigns.push([Expression::net(name), Expression { start: name, parts }]);
            }
            Ok(())
        })
    }

    fn instances(&mut self, module: &mut ParsedModule<'a>, text: &'a str) -> Parsed<'a, ()> {
        let attributes = self.tokens.attributes;
        let kind = self.name()?;
        let parameters = self.parameters(text)?;
        self.list(|parser| {
            let name = if parser.at_name() { parser.name()? } else { "" };
            let array = parser.bounds()?;
            parser.expect("(")?;
            let connections = parser.connections()?;
            module.instances.push(ParsedInstance {
                kind,
                name,
                array,
                connections,
                attributes,
                parameters,
            });
            Ok(())
        })
    }

    /// Parses from after the opening bracket to after the closing one.
    fn connections(&mut self) -> Parsed<'a, Vec<Connection<'a>>> {
        let mut connections = Vec::new();
        if self.tokens.take(")") {
            return Ok(connections);
        }
        self.list(|parser| {
            let port = if parser.tokens.take(".") { Some(parser.name()?) } else { None };
            if port.is_some() {
                parser.expect("(")?;
            }
            connections.push(match parser.tokens.text {
                start @ (")" | ",") => (port, Expression { start, parts: smallvec![] }),
                _ => (port, parser.expression()?),
            });
            if port.is_some() { parser.expect(")") } else { Ok(()) }
        })?;
        self.expect(")")?;
        connections.shrink_to_fit();
        Ok(connections)
    }

    /// `always @(posedge c) q <= d;`, or `always @(c or d) if (!c) q <= d;`.
    fn register(&mut self) -> Parsed<'a, ParsedRegister<'a>> {
        let keyword = self.tokens.text;
        ["always", "@", "("].into_iter().try_for_each(|text| self.expect(text))?;
        let mut active_low = self.tokens.take("negedge");
        let is_latch = !active_low && !self.tokens.take("posedge");
        let mut clock = self.name()?;
        if is_latch && (self.tokens.take("or") || self.tokens.take(",")) {
            self.name()?;
        }
        self.expect(")")?;
        let block = self.tokens.take("begin");
        if is_latch {
            ["if", "("].into_iter().try_for_each(|text| self.expect(text))?;
            active_low = self.tokens.take("!") || self.tokens.take("~");
            clock = self.name()?;
            self.expect(")")?;
        }
        let output = self.name()?;
        self.tokens.take("<");
        self.expect("=")?;
        let pins = [clock, output, self.name()?];
        self.expect(";")?;
        if block {
            self.expect("end")?;
        }
        Ok(ParsedRegister { keyword, pins, is_latch, active_low })
    }

    /// Returns the text of `#(...)`. A delay without brackets is skipped.
    fn parameters(&mut self, text: &'a str) -> Parsed<'a, &'a str> {
        let first = self.tokens.text;
        if !self.tokens.take("#") {
            return Ok("");
        }
        if self.tokens.text != "(" {
            self.tokens.advance();
            if self.tokens.take(".") {
                self.tokens.advance();
            }
            return Ok("");
        }
        let mut depth = 0;
        while self.tokens.kind != TokenKind::End {
            let token = self.tokens.advance();
            depth += i32::from(token == "(") - i32::from(token == ")");
            if depth == 0 {
                return Ok(text_between(text, first, token));
            }
        }
        self.expected("`)`")
    }

    fn list(&mut self, mut item: impl FnMut(&mut Self) -> Parsed<'a, ()>) -> Parsed<'a, ()> {
        item(self)?;
        while self.tokens.take(",") {
            item(self)?;
        }
        Ok(())
    }

    fn skip_past(&mut self, end: &str) -> Parsed<'a, ()> {
        while self.tokens.text != end
            && self.tokens.text != "endmodule"
            && self.tokens.kind != TokenKind::End
        {
            self.tokens.advance();
        }
        self.expect(end)
    }
}

/// The flip-flop of the ISCAS'89 netlists: two stages, each a pass transistor and an inverter.
fn switch_level_flop<'a>(module: &ParsedModule<'a>) -> Option<ParsedRegister<'a>> {
    let keyword = module.refusal.as_ref()?.part;
    if module.instances.len() != 5 || !module.assigns.is_empty() || module.register.is_some() {
        return None;
    }
    let inputs = |kind: &str, output: &str| {
        module.instances.iter().filter(|it| it.kind == kind).find_map(|instance| {
            let nets = instance.connections.iter().map(|(_, net)| net.name());
            let nets: Vec<_> = nets.collect::<Option<_>>()?;
            (*nets.first()? == output).then(|| nets[1..].to_vec())
        })
    };
    let inverter = |output| inputs("not", output)?.into_iter().exactly_one().ok();
    let switch = |output| inputs("nmos", output)?.into_iter().collect_tuple();
    let output =
        module.declarations.iter().find(|it| it.direction == Some(Direction::Output))?.name;
    let slave = inverter(output)?;
    let (master_inverse, clock) = switch(slave)?;
    let master = inverter(master_inverse)?;
    let (data, clock_inverse) = switch(master)?;
    let nets = [output, slave, master_inverse, master, data, clock, clock_inverse];
    (inverter(clock_inverse)? == clock && nets.iter().all_unique()).then_some(ParsedRegister {
        keyword,
        pins: [clock, output, data],
        is_latch: false,
        active_low: false,
    })
}

/// Whether `attributes` has a black-box attribute whose value does not turn it off.
fn marks_black_box(attributes: &str) -> bool {
    let tokens = |text| {
        let all = TokenKind::lexer(text).spanned();
        all.filter(|(kind, _)| *kind != Ok(TokenKind::Comment)).map(move |(_, span)| &text[span])
    };
    let marks = |attribute: &[&str]| {
        let [name, value @ ..] = attribute else { return false };
        let name = name.trim_start_matches('\\');
        BLACK_BOX.iter().any(|known| known.eq_ignore_ascii_case(name))
            && !matches!(value, ["=", .., last] if is_off(last))
    };
    let mut lists = tokens(attributes).filter_map(|it| it.strip_prefix("(*")?.strip_suffix("*)"));
    lists.any(|list| tokens(list).collect_vec().split(|token| *token == ",").any(marks))
}

/// `value` is a number, the base and digits of one, or a string.
fn is_off(value: &str) -> bool {
    let value = value.trim_matches('"').to_ascii_lowercase();
    let based = value.strip_prefix('\'').and_then(|rest| rest.trim_start_matches('s').get(1..));
    ["false", "no", "off"].contains(&&*value)
        || based.unwrap_or(&value).chars().all(|digit| "0_ \t".contains(digit))
}

fn unsupported(keyword: &str) -> Parsed<'_, ()> {
    let remedy = "map the design to library cells or to Verilog's logic gates";
    refuse(keyword, format!("`{keyword}` is not supported"), remedy)
}

pub fn behavioural<T>(keyword: &str) -> Parsed<'_, T> {
    refuse(keyword, format!("`{keyword}` is behavioural code"), SYNTHESISE)
}

/// From the start of `first` to the end of `last`, both slices of `text`.
fn text_between<'a>(text: &'a str, first: &str, last: &str) -> &'a str {
    let offset = |part: &str| part.as_ptr() as usize - text.as_ptr() as usize;
    &text[offset(first)..offset(last) + last.len()]
}

fn direction(word: &str) -> Option<Direction> {
    [Direction::Input, Direction::Output, Direction::Inout]
        .into_iter()
        .find(|way| way.keyword() == word)
}
